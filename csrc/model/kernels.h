/* The vector kernels of the noise model: the statistics of one block, and a layer of the network.
 *
 * The weights were fitted to these very statistics. After a change to any, run `make fit`. */
#ifndef BURNISH_MODEL_KERNELS_H
#define BURNISH_MODEL_KERNELS_H

#include "noise/kernels.h"

enum {
    BLOCK_SIDE = 16,
    BLOCK_AREA = BLOCK_SIDE * BLOCK_SIDE,
    BANDS_A_SIDE = 5,
    BAND_COUNT = BANDS_A_SIDE * BANDS_A_SIDE,
    RINGS = 4, /* Bands by the higher of their two frequencies; the lowest two make one ring. */
    COLORS = 3
};

/* Where the bands meet, in cosines from the mean. */
static const int BAND_EDGES[BANDS_A_SIDE + 1] = {0, 2, 4, 7, 11, 16};

/* The powers come first in both halves. They are variances until the picture's unit is known, and
 * then logarithms. */
typedef struct {
    float bands[BAND_COUNT]; /* Of brightness. */
    float differences[5];    /* Among known pixels alone. */
    float cells[4];          /* How the Laplacian's power is spread over the block. */
    float rings[RINGS];      /* Of the first channel. */
    float shapes[19];        /* Tails, skews and the like, which have no unit. */
    float at_ends[2], gaps;  /* Shares of the pixels. */
    float brightness[3];
    float tone; /* Of the first channel. */
} gray_features;

typedef struct {
    float bands[COLORS - 1][BAND_COUNT]; /* Of the color differences. */
    float rings[COLORS - 1][RINGS];      /* Of the other channels. */
    float tones[COLORS - 1];
    float agreement[COLORS]; /* The correlation of each channel's fine cosines with the next's. */
    float tail;
} color_features;

typedef struct {
    gray_features gray;
    color_features color; /* Zero for one channel. */
} block_features;

enum {
    GRAY_POWERS = BAND_COUNT + 5 + 4 + RINGS,
    COLOR_POWERS = (COLORS - 1) * (BAND_COUNT + RINGS),
    GRAY_FEATURES = sizeof(gray_features) / sizeof(float),
    BLOCK_FEATURES = sizeof(block_features) / sizeof(float)
};

typedef struct {
    const float *pixels[COLORS]; /* NaN is a gap. */
    ptrdiff_t stride;
    int channels; /* 1 or COLORS. */
    const float (*ends)[2];
    const block_basis *basis;
    const noise_kernels *kernels;
} block_source;

/* `outputs` is a multiple of 16. The weights are [inputs][outputs]. */
typedef struct {
    const float *weights, *bias;
    ptrdiff_t inputs, outputs;
} layer;

typedef struct {
    float *values;
    ptrdiff_t stride;
} matrix;

typedef struct {
    /* All features but the tones and the brightness, and each channel's mean. */
    void (*describe)(const block_source *source, block_features *to, double *means);
    /* powers = log(powers / unit + 1e-4) / 3 */
    void (*take_logs)(float *powers, int count, float unit);
    /* For each of `rows`, a multiple of 4: to = max(least, from weights + bias). */
    void (*apply)(const layer *dense, matrix from, ptrdiff_t rows, float least, matrix to);
} model_kernels;

DECLARE_KERNELS(model_kernels, burnish_model_kernels);

#endif
