/* Reading and writing the caller's images in working units. */
#ifndef BURNISH_CORE_UNITS_H
#define BURNISH_CORE_UNITS_H

#include "core/image.h"

/* Kernels compute in float32, on working = sample * scale - shift[channel]. The shift is the
 * middle of a channel's bulk, where float32 is then finest, and the largest excursion is near
 * WORKING_REACH, whatever the caller's units. The scale is a power of two, so that it adds no
 * rounding. One bright pixel sets it, so no constant may be in working units: tie it to sigma. */
enum { WORKING_REACH = 128 };

typedef struct {
    const sample_kernels *kernels;
    double scale;
    double *shift, *mean; /* Both are scaled. */
    double low, high;     /* The extremes over all channels, in the caller's units. */
    double reach; /* The largest excursion in working units; 0 if every channel is constant. */
    double span;  /* Of the widest bulk, in working units. */
    double least_level;
    float limit; /* Unless 0, what lies further from the shift is read as this far. */
} working_units;

/* Fails on NaN and infinity. Release `units` whatever the status. */
burnish_status burnish_units_measure(working_units *units, const burnish_volume *image, team *crew);
void burnish_units_release(working_units *units);

/* The same, for units that also suit the start and the levels in `depth`, which it checks. */
burnish_status burnish_units_open(working_units *units, const burnish_volume *input,
                                  const burnish_depth_settings *depth, team *crew);

/* A fill value such as 1e30 would leave the noise too small for float32 to square. Scale by the
 * noise instead, and clip. The caller must end with `burnish_units_keep_unresolved`. */
void burnish_units_focus(working_units *units, size_t channels, double sigma);

static inline void units_load(const working_units *units, const burnish_volume *image,
                              ptrdiff_t channel, ptrdiff_t y, ptrdiff_t x, ptrdiff_t count,
                              float *to) {
    units->kernels->load(image_run(image, channel, y, x, count), units->scale,
                         units->shift[channel], to);
    for (ptrdiff_t i = 0; units->limit > 0 && i < count; i++)
        to[i] = CLAMP(to[i], -units->limit, units->limit);
}

static inline void units_store(const working_units *units, const burnish_volume *image,
                               ptrdiff_t channel, ptrdiff_t y, ptrdiff_t x, ptrdiff_t count,
                               const float *from) {
    units->kernels->store(image_run(image, channel, y, x, count), units->scale,
                          units->shift[channel], from);
}

/* The same for a whole image, with a scale and a shift for each channel, to and from gapless
 * [channel][plane][row][column]. What is loaded is kept within 1e12. */
void burnish_units_load_all(const burnish_volume *image, const double *scales, const double *shifts,
                            float *to);
void burnish_units_store_all(const burnish_volume *image, const double *scales,
                             const double *shifts, const float *from);

/* Kept within bounds, so that its square and its reciprocal are safe in float32. */
static inline double units_sigma(const working_units *units, double sigma) {
    return CLAMP(sigma * units->scale, 1e-9, 1e7);
}

/* Where a sample is so far from the shift that float32 rounds by about as much as the noise, a
 * kernel can only add error. Put the input back there. Costs nothing if there is no such place. */
burnish_status burnish_units_keep_unresolved(const working_units *units,
                                             const burnish_volume *input,
                                             const burnish_volume *output, double sigma,
                                             const burnish_volume *levels, team *crew);

#endif
