/* Variance stabilization, for noise whose variance follows any curve of the intensity.
 *
 * The integral of 1 / sigma evens the variance, but is biased wherever the noise is large enough to
 * feel its bend: with few photons, and in speckle. So it is applied to a rough estimate, and the
 * noise is added to that with only a part of the bend, which is what makes the long tail of photons
 * symmetric. The local mean of what the bend added is then taken away, and with it the bias. */
#ifndef BURNISH_DENOISE_STABILIZE_H
#define BURNISH_DENOISE_STABILIZE_H

#include "denoise/denoiser.h"

/* For channels that are in their curves' units. `pilot` makes the rough estimate. */
const denoiser *burnish_stabilized(call_scope *scope, const denoiser *inner, const denoiser *pilot,
                                   const curve *curves);

#endif
