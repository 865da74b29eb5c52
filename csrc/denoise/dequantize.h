/* JPEG's blocks and ringing: denoise, and return each cosine to near what the file stored. */
#ifndef BURNISH_DENOISE_DEQUANTIZE_H
#define BURNISH_DENOISE_DEQUANTIZE_H

#include "denoise/denoiser.h"

/* `steps` is the table for luminance, and a block begins at `origin`. */
const denoiser *burnish_dequantized(call_scope *scope, const denoiser *inner, const double *steps,
                                    const ptrdiff_t origin[2]);

#endif
