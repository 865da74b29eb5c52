/* Statistics from a fixed sample of an image, which a bright object or a fill value leaves alone.
 */
#ifndef BURNISH_CORE_PROBES_H
#define BURNISH_CORE_PROBES_H

#include "core/image.h"

/* Where most of a channel's values lie. Areas of one value take no part. */
typedef struct {
    double center, low, high;
} bulk;

/* A value this many spans beyond the bulk belongs to something else. */
enum { BULK_FENCE = 8 };

/* `missing` is NULL, or non-zero for the samples to skip, as gapless rows. Returns false, and
 * leaves `found` alone, if too few of the samples vary. */
bool burnish_find_bulk(const burnish_volume *image, ptrdiff_t channel, const uint8_t *missing,
                       bulk *found);

/* How strong the picture's fine detail is beside noise of `sigma` > 0: 0.2 for a flat image, 1
 * for a photograph at sigma 20 of 255, and past 20 only if hardly any pixel is near its neighbor.
 * The best strength of every method depends on it, and unlike sigma itself it has no unit.
 * Steps far above the typical one are left out, up to the share `forgiven` of the image. */
double burnish_detail_to_noise(const burnish_volume *image, double sigma,
                               const burnish_volume *levels, double forgiven);

/* For a method that leaves strong texture alone, whatever its strength. */
#define MOSTLY_FORGIVEN 0.4

/* The detail where neighboring means of 2x2 pixels differ by `step` sigma on average, counting at
 * most STRONGEST_STEP, and 1 / (1 + the slope in sigma) is `flatness` on average.
 *
 * Smoothing by a force f adds an error of order f^2, and removes one of order f / slope. So where
 * every slope is steep the force must fall as their harmonic mean rises, without limit. */
enum { STRONGEST_STEP = 16 };
static inline float detail_of(float step, float noise_variance, float flatness) {
    const float variance = (float)(PI / 2) * step * step - noise_variance;
    const float steepness = 0.9f * MAX(1 / MAX(flatness, 1e-9f) - 3, 0); /* Noise alone gives 3. */
    return MAX(sqrtf(MAX(variance, 0.04f)), steepness * steepness);
}

/* The sum of an energy's non-negative `parts`, or less if a few of them hold most of it. A stop
 * rule that is relative to this is not ended early by a bright object. Sorts the parts. */
double burnish_typical_total(double *parts, ptrdiff_t count);

#endif
