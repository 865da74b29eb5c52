/* The bias of a denoiser, which discounts the long tail of a few photons, or of clipped noise. */
#ifndef BURNISH_DENOISE_TONES_H
#define BURNISH_DENOISE_TONES_H

#include "noise/views.h"

/* Rising tones, and how much darker an estimate is there than the image. */
enum { MOST_TONES = 12 };
typedef struct {
    ptrdiff_t count;
    double tones[MOST_TONES], errors[MOST_TONES];
} tone_bias;

tone_bias burnish_tone_bias(call_scope *scope, burnish_volume estimate, burnish_volume noisy);

static inline double without_bias(const tone_bias *bias, double tone) {
    return tone + burnish_interpolate(tone, bias->tones, bias->errors, bias->count);
}

#endif
