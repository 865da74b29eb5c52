/* For flat-shaded pictures, "best" mixes in a piecewise constant fit wherever that lowers the
 * estimated error. */
#ifndef BURNISH_DENOISE_FLAT_H
#define BURNISH_DENOISE_FLAT_H

#include "denoise/denoiser.h"

/* `out` holds the result of "best" on `in`, as floats. Pictures whose edges are not flanked by flat
 * areas are left as they are, which spares them four times the work. */
void burnish_mix_flat_fit(call_scope *scope, burnish_volume in, burnish_volume out, double sigma,
                          span progress);

#endif
