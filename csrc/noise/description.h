/* A description of noise: checking it, keeping it, and the level that it gives each sample. */
#ifndef BURNISH_NOISE_DESCRIPTION_H
#define BURNISH_NOISE_DESCRIPTION_H

#include "noise/views.h"

/* Below this density, impulses are outliers, and are found one at a time. */
#define SPARSE 0.01

static inline bool is_impulses(burnish_noise_kind kind) {
    return kind == BURNISH_NOISE_SALT_AND_PEPPER || kind == BURNISH_NOISE_RANDOM_IMPULSE;
}

static inline bool is_kind(burnish_noise_kind kind) {
    return (unsigned)kind <= BURNISH_NOISE_RICIAN;
}

static inline bool is_clipped(const double ends[2]) { return ends[0] < ends[1]; }
static inline ptrdiff_t cells_in(burnish_table table) {
    return (ptrdiff_t)(table.rows * table.columns);
}

static inline burnish_table row_table(const double *values, ptrdiff_t count) {
    return (burnish_table){values, 1, (size_t)count};
}

static inline double channel_sigma(const burnish_noise *noise, ptrdiff_t channel) {
    const burnish_table sigmas = noise->channel_sigmas;
    return sigmas.rows ? sigmas.values[channel % cells_in(sigmas)] : noise->sigma;
}

burnish_status burnish_noise_check(const burnish_noise *noise);

/* Copy the tables into storage that outlasts the scope. Nothing may fail after this. */
void burnish_noise_keep(call_scope *scope, const burnish_noise *from, burnish_noise *to);

/* The variance of one channel's noise, over values of (value - origin) / unit. */
typedef struct {
    double origin, unit; /* A unit of 0 means that there is no noise. */
    ptrdiff_t count;
    const double *values, *variances;
    double bend; /* Of the parabola that the variance follows past the last value. */
} curve;

static inline curve level_curve(double origin, double unit) {
    static const double zero = 0;
    static const double one = 1;
    return (curve){origin, unit, 1, &zero, &one, 0};
}

static inline double to_units(const curve *law, double value) {
    return rescaled(value, law->origin, law->unit);
}

static inline double to_caller(const curve *law, double value) {
    return saturate(2 * (value * (law->unit / 2) + law->origin / 2), -DBL_MAX, DBL_MAX);
}

static inline double sigma_in(const curve *units, double variance) {
    return fmin(sqrt(variance) * units->unit, DBL_MAX);
}

static inline bool is_level(const curve *law) {
    return !law->bend &&
           lowest_of(law->variances, law->count) == highest_of(law->variances, law->count);
}

double burnish_variance(const curve *law, double value);

/* Speckle has no scale, and takes a `typical` value as one. */
curve burnish_curve_of(call_scope *scope, const burnish_noise *noise, ptrdiff_t channel,
                       double typical);

/* The variance of a magnitude by its mean, if each part of the signal has noise of `sigma`. */
curve burnish_rician_curve(call_scope *scope, double sigma);

/* The mean of the factor by which speckle multiplies an amplitude. */
double burnish_amplitude_mean(double looks);

/* The standard deviation of that factor, over its mean. */
double burnish_amplitude_spread(double looks);

/* A channel in a curve's units, as gapless floats. */
void burnish_to_units(call_scope *scope, const curve *units, burnish_volume channel, float *to);

/* Where a tile begins in its plane, and that plane's height and width. */
typedef struct {
    ptrdiff_t corner[2], frame[2];
} placement;

static inline placement whole_frame(const burnish_volume *image) {
    return (placement){{0, 0}, {(ptrdiff_t)image->height, (ptrdiff_t)image->width}};
}

/* Bilinear interpolation, at shares of the way from corner to corner. */
double burnish_table_at(burnish_table table, double down, double across);

/* The level map at each pixel of `like`, in each of its planes; NULL if there is no map. */
float *burnish_levels_of(call_scope *scope, const burnish_noise *noise, burnish_volume like,
                         placement where);

#endif
