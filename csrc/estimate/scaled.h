/* A sample as floats, in units that any finite image fits and that gain and offset do not change.
 */
#ifndef BURNISH_ESTIMATE_SCALED_H
#define BURNISH_ESTIMATE_SCALED_H

#include "estimate/sample.h"

typedef struct {
    noise_sample sample;
    ptrdiff_t channels, channel_size;
    float *planes; /* [channel][window][row][column], with NaN for gaps. */
    curve *units;  /* Of each channel: the middle of its values, and its typical step. */
} scaled_sample;

scaled_sample burnish_scaled(call_scope *scope, noise_sample sample);

static inline ptrdiff_t window_area(const scaled_sample *scaled) {
    return scaled->channel_size / (ptrdiff_t)scaled->sample.windows.depth;
}

static inline float *window_of(const scaled_sample *scaled, ptrdiff_t channel, ptrdiff_t window) {
    return scaled->planes + channel * scaled->channel_size + window * window_area(scaled);
}

#endif
