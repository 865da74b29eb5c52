/* The laws that have names: a variance that is linear in the light, and speckle. */
#ifndef BURNISH_ESTIMATE_LAWS_H
#define BURNISH_ESTIMATE_LAWS_H

#include "estimate/survey.h"

/* A measured variance, and the number of cosines that it is worth. */
typedef struct {
    double value, variance, weight;
} level_point;

typedef struct {
    level_point *at;
    ptrdiff_t count;
} level_points;

/* variance = base + slope (value - from) + bend (value - from)^2 */
typedef struct {
    double from, base, slope, bend;
} variance_law;

static inline double law_at(const variance_law *law, double value) {
    const double past = value - law->from;
    return law->base + past * (law->slope + past * law->bend);
}

/* Both by maximum likelihood, for variances with a gamma distribution. The line begins at the
 * lowest value, is positive there, and rises. */
variance_law burnish_fit_line(level_points points);
variance_law burnish_fit_speckle(level_points points, double zero);

/* The root mean square of the logarithm of the variances over the law's. */
double burnish_law_misfit(const variance_law *law, level_points points);

/* Fit a law again, to `points` and to the small blocks of a channel that are as flat as white noise
 * of that law would leave them. `units` are those of the points. */
variance_law burnish_refined_law(call_scope *scope, variance_law law, level_points points,
                                 const block_survey *survey, ptrdiff_t channel, const curve *units);

/* Rows of value and sigma, in the image's units. */
burnish_table burnish_curve_table(call_scope *scope, const curve *units, level_points points);
burnish_table burnish_line_table(call_scope *scope, const curve *units, const variance_law *line,
                                 double highest);

/* Set the kind and its parameters. `darkest` is the level of the darkest areas. */
void burnish_name_photons(const curve *units, const variance_law *line, double darkest,
                          burnish_noise *noise);

typedef enum { SPECKLED_INTENSITY, SPECKLED_AMPLITUDE } speckle_form;
void burnish_name_speckle(double bend, speckle_form form, burnish_noise *noise);

#endif
