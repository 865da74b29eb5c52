/* Denoising at several scales: blotches are larger than a patch, and faint shapes show in sums. */
#ifndef BURNISH_DENOISE_SCALES_H
#define BURNISH_DENOISE_SCALES_H

#include "denoise/denoiser.h"

/* The lower frequencies come from a half-size image, and so on. */
const denoiser *burnish_multiscale(call_scope *scope, const denoiser *inner, int halvings);

#endif
