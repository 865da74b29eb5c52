/* What the noise model sees of a picture: statistics of blocks from all over it, and a few of the
 * whole. None depends on gain or offset, and a mirrored picture gives the same ones. */
#ifndef BURNISH_MODEL_FEATURES_H
#define BURNISH_MODEL_FEATURES_H

#include "estimate/facts.h"
#include "estimate/scaled.h"
#include "model/kernels.h"

enum { MOST_OBSERVED = 680, HINTS = 4 };

typedef struct {
    float area, is_color, constant_share, gaps, span, tone_range;
    float has_step, step, has_grid, jpeg_step;
    float other_units[2]; /* Of the first and the last channel, against the middle one. */
    float hints[HINTS];   /* Whether white, correlated or photon noise or speckle is wanted. */
} whole_features;

enum { WHOLE_FEATURES = sizeof(whole_features) / sizeof(float) };

/* Spreads a channel's block means over -1 to 1, the dark ones further than the bright. */
typedef struct {
    double low, knee, length;
} tone_scale;

static inline double tone_of(const tone_scale *scale, double value) {
    return 2 * log1p((value - scale->low) / scale->knee) / scale->length - 1;
}

static inline double value_at_tone(const tone_scale *scale, double tone) {
    return scale->low + scale->knee * expm1((tone + 1) / 2 * scale->length);
}

typedef struct {
    int32_t window, top, left;
    float place[2];       /* Of its middle in the frame, from -1 to 1. */
    double means[COLORS]; /* In the scaled sample's units. */
} block_site;

typedef struct {
    int channels;    /* 1 or COLORS. */
    ptrdiff_t count; /* 0 if no block varies and is known well enough. */
    block_site *sites;
    block_features *blocks; /* Zero from `count` up to a multiple of 4. */
    whole_features whole;
    tone_scale tones[COLORS];
    double unit; /* The variance, in the scaled sample's units, whose logarithm is 0. */
} observation;

static inline float tone_feature(const block_features *block, ptrdiff_t channel) {
    return channel ? block->color.tones[channel - 1] : block->gray.tone;
}

/* Of `channels` channels from `first` on, in up to `most` blocks. No side is below BLOCK_SIDE. */
observation burnish_observe(call_scope *scope, const scaled_sample *scaled, ptrdiff_t first,
                            int channels, const sample_facts *facts, burnish_noise_kind wanted,
                            ptrdiff_t most);

#endif
