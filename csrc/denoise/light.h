/* Keeping the mean of the light, where an image holds a root of it. */
#ifndef BURNISH_DENOISE_LIGHT_H
#define BURNISH_DENOISE_LIGHT_H

#include "denoise/denoiser.h"

/* That is so under a tone curve, and for the amplitude of speckle. Otherwise this returns `inner`.
 */
const denoiser *burnish_with_light_kept(call_scope *scope, const denoiser *inner,
                                        const burnish_noise *noise, const curve *curves);

#endif
