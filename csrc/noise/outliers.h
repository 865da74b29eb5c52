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

/* Mirrored about the first and last sample, which are not repeated. */
static inline ptrdiff_t reflect(ptrdiff_t i, ptrdiff_t length) {
    if (i >= 0 && i < length) return i;
    if (length == 1) return 0;
    i = (i < 0 ? -i : i) % (2 * length - 2);
    return i < length ? i : 2 * length - 2 - i;
}

static inline double value_at(const outlier_search *search, ptrdiff_t y, ptrdiff_t x) {
    return search->values[reflect(y, search->height) * search->width + reflect(x, search->width)];
}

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

/* Set `mask` on the lone outliers of a plane or a signal, whose values are in the units of `noise`.
 */
void burnish_mark_lone_pixels(const outlier_search *search, const curve *noise, uint8_t *mask);

/* And on those of salt and pepper, which need only be unlike most of their neighbors. */
void burnish_mark_extremes(const outlier_search *search, float low, float high, uint8_t *mask);

#endif
