/* The model's answer for a whole sample, as a curve for each channel, a spectrum and a map. */
#ifndef BURNISH_MODEL_READING_H
#define BURNISH_MODEL_READING_H

#include "model/network.h"

enum { KNOTS = 17, MAP_SIDE = 9, TABLE_SIDE = 8 };

/* In the scaled sample's units. */
typedef struct {
    double values[KNOTS], variances[KNOTS];
    list means; /* Of the blocks that were seen. */
} channel_reading;

typedef struct {
    judgment judged;
    channel_reading *channels; /* NULL if the model saw no block. */
    bool has_curve;
    burnish_tables tables; /* The strength by opponent channel and frequency, unless it is even. */
    burnish_table map;     /* With no rows if it is even. Both have a mean square of 1. */
} model_reading;

/* No side is below BLOCK_SIDE. Channels are read in threes, or singly if there are fewer. */
model_reading burnish_read_noise(call_scope *scope, const scaled_sample *scaled,
                                 const sample_facts *facts, burnish_noise_kind wanted);

/* A quick look at one channel, which holds no noise if no block of it varies. */
judgment burnish_judge_channel(call_scope *scope, noise_sample sample, ptrdiff_t channel);

static inline double variance_at(const channel_reading *own, double value) {
    return burnish_interpolate(value, own->values, own->variances, KNOTS);
}

#endif
