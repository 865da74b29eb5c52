/* Keeping sums: the result takes its low frequencies from the input, noise and all. */
#ifndef BURNISH_DENOISE_FLUX_H
#define BURNISH_DENOISE_FLUX_H

#include "denoise/denoiser.h"

/* Add the blurred residual to `estimate`, which holds floats. Each plane keeps its own sums. */
void burnish_keep_flux(call_scope *scope, burnish_volume observed, burnish_volume estimate);

#endif
