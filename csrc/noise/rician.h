/* Rician noise: that of the magnitude of a complex signal with Gaussian noise, as in MRI. */
#ifndef BURNISH_NOISE_RICIAN_H
#define BURNISH_NOISE_RICIAN_H

#include "noise/description.h"

/* From the means of magnitudes, as floats, to the signal's own. `levels` may have no data. */
void burnish_remove_floor(call_scope *scope, burnish_volume means, const burnish_noise *noise,
                          burnish_volume levels);

#endif
