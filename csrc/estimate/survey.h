/* Small blocks from all over a plane, and what can be told from them: the level of white noise,
 * counted photons, clipping and impulses. */
#ifndef BURNISH_ESTIMATE_SURVEY_H
#define BURNISH_ESTIMATE_SURVEY_H

#include "estimate/sample.h"

enum { SURVEY_BLOCKS = 6144, WHITE_BLOCKS = 16384 };
#define MAD_TO_SIGMA 1.4826

typedef struct {
    int32_t y, x, channel;
    uint8_t repeats, at_ends; /* Samples that equal the one before, or an end of the range. */
    double mean, range;
    double coarse,
        fine; /* The mean square of the lower five eighths of the cosines, and the rest. */
} block_summary;

/* In its units, which any finite image fits, the lowest value is 0 and the highest 1. */
typedef struct {
    burnish_volume plane;
    const noise_kernels *kernels;
    double ends[2], scale, span;
    block_basis basis;
    int area, split;
    uint8_t rising[MAX_BLOCK]; /* The cosines but for the mean, by rising frequency. */
    block_summary *blocks;     /* None has a gap. */
    ptrdiff_t count;
    double step; /* The spacing of the values if they lie on a lattice, as counts do; else 0. */
} block_survey;

block_survey burnish_survey_at(call_scope *scope, burnish_volume plane, int height, int width,
                               ptrdiff_t down, ptrdiff_t across);

/* About `most` blocks, of 8 x 8 where they fit. Its `step` is 0 until it is looked for. */
block_survey burnish_survey(call_scope *scope, burnish_volume plane, ptrdiff_t most);
void burnish_find_step(call_scope *scope, block_survey *survey);

static inline double normalized(const block_survey *survey, double value) {
    return (value * survey->scale - survey->ends[0] * survey->scale) / survey->span;
}

/* A difference, and a value, in the image's units. */
static inline double length_of(const block_survey *survey, double difference) {
    return fmin(difference * survey->span / survey->scale, DBL_MAX);
}
static inline double value_of(const block_survey *survey, double x) {
    return saturate((x * survey->span + survey->ends[0] * survey->scale) / survey->scale, -DBL_MAX,
                    DBL_MAX);
}

/* Between the blocks of a part that has at most `most`. */
static inline ptrdiff_t thinning(const block_survey *survey, ptrdiff_t most) {
    return survey->count / most + 1;
}

void burnish_block_values(const block_survey *survey, const block_summary *block, double *to);

/* Add the sizes of the `rising` cosines from `first` up to `end`. */
void burnish_push_cosines(const block_survey *survey, const block_summary *block, int first,
                          int end, list *sizes);

/* Leave out the blocks that reach into padding, saturation, or a hole that was filled earlier. */
void burnish_drop_silence(call_scope *scope, block_survey *survey);

/* The level of white noise, from the fine cosines of the flattest blocks. */
double burnish_white_sigma(call_scope *scope, burnish_volume plane, ptrdiff_t most);

/* The same, even if a signal is smoother there than at lower frequencies. */
double burnish_finest_sigma(call_scope *scope, burnish_volume plane, ptrdiff_t most);
double burnish_white_sigma_in(call_scope *scope, block_survey survey);

/* The sigma in each of equal bands, if a filter has smoothed a signal's noise; else NULL. */
enum { SIGNAL_BANDS = 16 };
double *burnish_signal_spectrum(call_scope *scope, burnish_volume line);

/* The camera of a plane that is known to hold photon noise. */
burnish_noise burnish_photon_noise(call_scope *scope, burnish_volume plane);

/* Whether each step of the values is one photon. Photons may be `expected`. */
bool burnish_counted_photons(call_scope *scope, const block_survey *survey, bool expected,
                             burnish_noise *found);

/* Whether there are many impulses, and then the noise and a part of the picture `beneath` them. */
bool burnish_impulse_noise_in(call_scope *scope, const block_survey *survey, bool are_certain,
                              burnish_noise *found, burnish_volume *beneath);

/* The ends at which samples pile up, scattered among others as noise leaves them. */
void burnish_find_clipping(call_scope *scope, burnish_volume plane, double clipping[2]);

/* The level of the noise before it was cut. */
double burnish_clipped_sigma(call_scope *scope, const block_survey *survey,
                             const double clipping[2]);

/* From the samples that stand out of a clipped area, which are this share of all. */
typedef struct {
    double sigma, share;
} tail_estimate;

tail_estimate burnish_sigma_of_tail(call_scope *scope, burnish_volume plane, double end);

#endif
