/* Removing correlated noise with a denoiser that expects white noise. */
#ifndef BURNISH_DENOISE_WHITEN_H
#define BURNISH_DENOISE_WHITEN_H

#include "denoise/denoiser.h"

/* `tables` holds the strength at each frequency, for luminance and each color difference. Only what
 * `inner` changed is filtered back, so the two filters need not undo each other exactly. */
const denoiser *burnish_whitened(call_scope *scope, const denoiser *inner, burnish_tables tables);

/* For channels that were divided by `sigmas`: a reflection makes a gray gray again. */
const denoiser *burnish_with_gray_kept(call_scope *scope, const denoiser *inner, list sigmas);

#endif
