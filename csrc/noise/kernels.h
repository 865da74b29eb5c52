/* The vector kernels of measuring and removing noise. */
#ifndef BURNISH_NOISE_KERNELS_H
#define BURNISH_NOISE_KERNELS_H

#include "core/image.h"

enum { MAX_BLOCK = 256, GROUPS = 2 };

/* A block becomes `down` times it times `across`. */
typedef struct {
    int height, width;
    const float *down, *across;
} block_basis;

/* Means over groups of a block's cosines, as runs of eight with their weights. */
typedef struct {
    int count, first[GROUPS + 1], places[GROUPS * MAX_BLOCK / 8];
    float weights[GROUPS * MAX_BLOCK / 8][8];
} cosine_groups;

typedef struct {
    double first;
    int repeats; /* Of the sample before. */
    int at_ends;
    float range;
} block_facts;

/* (value - origin) / unit, within bounds. Halving keeps differences finite. NaN stays NaN. */
ALWAYS_INLINE double rescaled(double value, double origin, double unit) {
    double half = (value / 2 - origin / 2) / unit;
    half = half > 1e13 ? 1e13 : half;
    return 2 * (half < -1e13 ? -1e13 : half);
}

typedef struct {
    void (*read)(sample_run run, double *to);
    void (*write)(sample_run run, const double *from);
    void (*rescale)(const double *values, ptrdiff_t count, double origin, double unit, float *to);
    /* Fold values into the lowest and highest so far. Returns whether any is NaN. */
    bool (*extend)(const double *values, ptrdiff_t count, double ends[2]);
    void (*gather)(const burnish_volume *plane, ptrdiff_t channel, ptrdiff_t y, ptrdiff_t x,
                   int height, int width, double *to);
    /* to = (values * scale - the first of those) * gain */
    block_facts (*depart)(const double *values, int count, double scale, double gain,
                          const double ends[2], float *to);
    void (*transform)(const block_basis *basis, const float *from, ptrdiff_t stride, float *to);
    /* `cosines` must be finite up to a multiple of 8. */
    void (*powers)(const cosine_groups *groups, const float *cosines, float *to);
    /* to[x] = the sum of weights[i] * from[i][offset + x]. `to` may be one of them. */
    void (*weigh)(float *to, const float *const *from, ptrdiff_t offset, const float *weights,
                  ptrdiff_t terms, ptrdiff_t count);
} noise_kernels;

DECLARE_KERNELS(noise_kernels, burnish_noise_kernels);

#endif
