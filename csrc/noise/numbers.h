/* Statistics of short lists. */
#ifndef BURNISH_NOISE_NUMBERS_H
#define BURNISH_NOISE_NUMBERS_H

#include "noise/scope.h"

typedef struct {
    double *at;
    ptrdiff_t count;
} list;

static inline list empty_list(call_scope *scope, ptrdiff_t room) {
    return (list){TAKE(scope, double, room), 0};
}
static inline void push(list *values, double value) { values->at[values->count++] = value; }

static inline list list_of(call_scope *scope, const double *values, ptrdiff_t count) {
    return (list){memcpy(TAKE(scope, double, count), values, (size_t)count * sizeof *values),
                  count};
}

/* These three reorder the list, and give 0 for an empty one. */
double burnish_ranked(list values, ptrdiff_t rank);
double burnish_quantile(list values, double share);
static inline double median(list values) { return burnish_quantile(values, 0.5); }

/* The distance from the quantile `share` to its mirror image. */
static inline double spread_of(list values, double share) {
    return burnish_quantile(values, 1 - share) - burnish_quantile(values, share);
}

/* The indices by rising key. Keys within a millionth of each other may keep their order. */
ptrdiff_t *burnish_order(call_scope *scope, const double *keys, ptrdiff_t count);

/* For a few dozen values. */
void burnish_sort(double *values, ptrdiff_t count);

/* Each value once, in rising order; or an empty list if there are more than `most`. */
list burnish_distinct(call_scope *scope, list values, ptrdiff_t most);

/* Through points with rising `xs`, and level beyond them. */
double burnish_interpolate(double x, const double *xs, const double *ys, ptrdiff_t count);

/* From 0 where `x` is `zero` to 1 where it is `one`, and level beyond. */
static inline double ramp(double x, double zero, double one) {
    return saturate((x - zero) / (one - zero), 0, 1);
}

static inline double squared(double x) { return x * x; }
static inline double or_else(double x, double other) { return x != 0 ? x : other; }

static inline double mean_of(const double *values, ptrdiff_t count) {
    double sum = 0;
    FOR (i, count) sum += values[i];
    return sum / (double)count;
}

static inline double lowest_of(const double *values, ptrdiff_t count) {
    double lowest = INFINITY;
    FOR (i, count) lowest = MIN(values[i], lowest);
    return lowest;
}

static inline double highest_of(const double *values, ptrdiff_t count) {
    double highest = -INFINITY;
    FOR (i, count) highest = MAX(values[i], highest);
    return highest;
}

/* Of values whose squares may overflow. */
double burnish_rms(const double *values, ptrdiff_t count);

/* A weighted mean in the making. */
typedef struct {
    double sum, weight;
} running_mean;

static inline void add_to_mean(running_mean *t, double value, double weight) {
    t->sum += weight * value;
    t->weight += weight;
}

static inline double mean_so_far(running_mean t) { return t.weight > 0 ? t.sum / t.weight : 0; }

/* The first two moments of what one cut, `depth` sigma away, takes from a standard normal. */
void burnish_cut_moments(double depth, double *lift, double *lost);

/* For true values from one end to the other: the means of clipped noise, and its kept variance. */
enum { CLIPPED_POINTS = 2 * 97 };
typedef struct {
    double truth[CLIPPED_POINTS], means[CLIPPED_POINTS], kept[CLIPPED_POINTS];
} clipped_moments;
void burnish_clipped_moments(const double ends[2], const double sigmas[2], clipped_moments *found);

#endif
