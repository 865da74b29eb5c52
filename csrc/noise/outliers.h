/* Hot and dead pixels: single samples that the noise around them cannot explain.
 *
 * A star or a glint comes through the lens, and so lifts the pixels beside it too. A photon's size
 * is the slope of the variance, and a few of them together make no outlier. */
#ifndef BURNISH_NOISE_OUTLIERS_H
#define BURNISH_NOISE_OUTLIERS_H

#include "noise/description.h"

#define OUTLIER_SIGMAS 5.5

typedef struct {
    const float *values, *levels; /* Gapless. The levels may be NULL. */
    ptrdiff_t height, width;
    double sigma, faintest; /* The noise is at least the greater of these. */
} outlier_search;

/* A pixel that lies beyond all its neighbors but one, and lifts none. */
typedef struct {
    ptrdiff_t index;
    double ground, height, lift, roughness;
} candidate;

/* Move on to the next one, from an index of -1 at first. */
bool burnish_next_candidate(const outlier_search *search, candidate *found);

/* How far noise can go from `ground`, in the curve's units, if its sigma is at least `least`. */
double burnish_reach(const curve *noise, double ground, double least);

/* The least sigma to assume, so that glints are no outliers. */
double burnish_faintest(call_scope *scope, const float *values, ptrdiff_t count);

/* Set `mask`, which is gapless [channel][plane][row][column], and return how many there are. */
ptrdiff_t burnish_find_outliers(call_scope *scope, burnish_volume image, const burnish_noise *noise,
                                placement where, uint8_t *mask);

#endif
