/* The camera behind photon noise, where the photons were counted or the image is small. */
#include "estimate/survey.h"

enum { BINS = 10, FEW_LEVELS = 40 }; /* With no more levels, shot noise swamps any texture. */

/* The variance of the noise at several intensities, in a survey's units. */
typedef struct {
    double means[BINS], variances[BINS], weights[BINS];
    int count;
    double level, typical, breadth; /* The mean intensity and variance, and the former's range. */
    double slope, base;             /* Of the line through them. */
} variance_curve;

static bool has_few_levels(const block_survey *survey) { return survey->step >= 1.0 / FEW_LEVELS; }

/* Fitted for relative error, which texture skews up. */
static void fit_line(variance_curve *measured) {
    running_mean x = {0}, y = {0}, xx = {0}, xy = {0};
    double weights[BINS];
    FOR (i, measured->count) {
        weights[i] = measured->weights[i] /
                     squared(fmax(measured->variances[i] / (measured->typical + 1e-300), 1.0 / 30));
        add_to_mean(&x, measured->means[i], weights[i]);
        add_to_mean(&y, measured->variances[i], weights[i]);
    }
    FOR (i, measured->count) {
        const double from_mean = measured->means[i] - mean_so_far(x);
        add_to_mean(&xx, squared(from_mean), weights[i]);
        add_to_mean(&xy, from_mean * (measured->variances[i] - mean_so_far(y)), weights[i]);
    }
    measured->slope = mean_so_far(xx) > 1e-18
                          ? mean_so_far(xy) / mean_so_far(xx)
                          : mean_so_far(y) * mean_so_far(x) / (1 + squared(mean_so_far(x)));
    measured->base = mean_so_far(y) - measured->slope * mean_so_far(x);
}

/* Blocks as flat as noise alone would leave them, or else the flattest few. */
static ptrdiff_t count_flat(const block_summary *const *members, ptrdiff_t count) {
    ptrdiff_t flat = MIN(MAX(count / 16, 12), count);
    running_mean fine = {0};
    FOR (i, flat) add_to_mean(&fine, members[i]->fine, 1);
    while (flat < count && members[flat]->coarse < 1.15 * mean_so_far(fine)) flat++;
    return flat;
}

/* Measure the fine cosines of the flattest blocks at each intensity. */
static variance_curve curve_in(call_scope *scope, const block_survey *survey) {
    const memory_mark mark = scope->memory;
    ptrdiff_t unclipped = 0;
    FOR (i, survey->count) unclipped += survey->blocks[i].at_ends < 2;
    const block_summary **const usable = TAKE(scope, const block_summary *, survey->count);
    const block_summary **const members = TAKE(scope, const block_summary *, survey->count);
    list means = empty_list(scope, survey->count);
    list coarse = empty_list(scope, survey->count);
    FOR (i, survey->count) {
        if (survey->blocks[i].at_ends >= 2 && unclipped >= 32 && !has_few_levels(survey)) continue;
        usable[means.count] = survey->blocks + i;
        push(&means, survey->blocks[i].mean);
        push(&coarse, survey->blocks[i].coarse);
    }
    /* Half of the way between bins of equal width and bins of equal count. */
    double edges[BINS + 1];
    FOR (i, BINS + 1) edges[i] = burnish_quantile(means, 0.002 + 0.996 * (double)i / BINS);
    for (int i = 1; i < BINS; i++)
        edges[i] = (edges[i] + edges[0] + (edges[BINS] - edges[0]) * i / BINS) / 2;
    edges[0] = -INFINITY;
    edges[BINS] = INFINITY;

    const ptrdiff_t *const order = burnish_order(scope, coarse.at, coarse.count);
    variance_curve measured = {0};
    running_mean level = {0}, typical = {0};
    FOR (bin, BINS) {
        ptrdiff_t count = 0;
        FOR (i, means.count) {
            members[count] = usable[order[i]];
            count += (members[count]->mean > edges[bin]) & (members[count]->mean <= edges[bin + 1]);
        }
        if (count < MIN(24, ceil_div(means.count, BINS))) continue;
        if (!has_few_levels(survey)) count = count_flat(members, count);
        FOR (i, count) {
            measured.means[measured.count] += members[i]->mean / (double)count;
            measured.variances[measured.count] += members[i]->fine / (double)count;
        }
        measured.weights[measured.count] = sqrt((double)count);
        add_to_mean(&level, measured.means[measured.count], measured.weights[measured.count]);
        add_to_mean(&typical, measured.variances[measured.count], measured.weights[measured.count]);
        measured.count++;
    }
    measured.level = mean_so_far(level);
    measured.typical = mean_so_far(typical);
    measured.breadth =
        highest_of(measured.means, measured.count) - lowest_of(measured.means, measured.count);
    fit_line(&measured);
    burnish_release_to(scope, mark);
    return measured;
}

/* The mean absolute logarithm of the measured variances over a line's. */
static double misfit(const variance_curve *measured, double slope, double base) {
    const double least = measured->typical / 30 + 1e-300;
    running_mean error = {0};
    FOR (i, measured->count)
        add_to_mean(&error,
                    fabs(log((measured->variances[i] + least) /
                             (fmax(slope * measured->means[i] + base, 0) + least))),
                    measured->weights[i]);
    return mean_so_far(error);
}

/* Whether each step of the values is one photon, counted from the lowest value, or from zero. */
static bool counts_from_lowest(const block_survey *survey, const variance_curve *measured) {
    return survey->step > 0 && survey->step < 0.51 && misfit(measured, survey->step, 0) < 0.17;
}

static bool counts_from_zero(const block_survey *survey, const variance_curve *measured) {
    return survey->step &&
           misfit(measured, survey->step, -survey->step * normalized(survey, 0)) < 0.12;
}

/* Whether a rising line explains the variance much better than a constant does. */
static bool rises_like_photons(const variance_curve *measured) {
    const double rise = measured->slope * measured->breadth / (measured->typical + 1e-300);
    const double error = misfit(measured, measured->slope, measured->base);
    /* Under faint noise, texture alone can make a gentle slope. */
    const double least_rise = measured->typical > squared(0.022 * measured->breadth) ? 0.4 : 1;
    return rise > least_rise && error < 0.16 &&
           error < 0.62 * misfit(measured, 0, measured->typical);
}

static burnish_noise describe(call_scope *scope, const block_survey *survey,
                              const variance_curve *measured) {
    const double step = survey->step;
    const double zero = normalized(survey, 0);
    double gain = measured->slope;
    double base = measured->base;
    if (zero <= 0 && counts_from_zero(survey, measured)) {
        gain = step;
        base = -step * zero;
    } else if (counts_from_lowest(survey, measured) || step > 0.3) {
        gain = step;
        base = 0;
    } else if (gain * measured->breadth < 0.25 * measured->typical) {
        /* Too even an image to show a slope: take it that zero is darkness. */
        const double dark = saturate(zero, -1e6, 0);
        gain = measured->typical / fmax(measured->level - dark, 1e-9);
        base = -gain * dark;
    } else if (step && fabs(gain / step - 1) < 0.2) {
        base += (gain - step) * measured->level;
        gain = step;
    }
    gain = fmax(gain, 1e-12);

    /* Only offset - read_noise^2 / gain shows in the line. If the darkest pixels fall below where
     * it crosses zero, read noise put them there, and the darkest areas are taken as unlit. */
    list means = empty_list(scope, survey->count);
    FOR (i, survey->count) push(&means, survey->blocks[i].mean);
    double offset = -base / gain;
    double read_variance = 0;
    if (offset > -gain && !(step && fabs(gain / step - 1) < 1e-9)) {
        const double darkest = fmax(burnish_quantile(means, 0.01), offset);
        read_variance = gain * (darkest - offset);
        offset = darkest;
    } else {
        offset = fmin(offset, 0);
    }
    return (burnish_noise){
        BURNISH_NOISE_POISSON,
        length_of(survey, sqrt(fmax(gain * mean_of(means.at, means.count) + base, 0))),
        .gain = fmax(length_of(survey, gain), DBL_MIN), .offset = value_of(survey, offset),
        .read_noise = length_of(survey, sqrt(read_variance))};
}

burnish_noise burnish_photon_noise(call_scope *scope, burnish_volume plane) {
    block_survey survey = burnish_survey(scope, burnish_closed_up(scope, plane), WHITE_BLOCKS);
    if (!survey.count) return (burnish_noise){BURNISH_NOISE_POISSON};
    burnish_find_step(scope, &survey);
    const variance_curve measured = curve_in(scope, &survey);
    return describe(scope, &survey, &measured);
}

bool burnish_counted_photons(call_scope *scope, const block_survey *survey, bool expected,
                             burnish_noise *found) {
    if (!survey->step) return false;
    const variance_curve measured = curve_in(scope, survey);
    const bool fits_counts =
        counts_from_lowest(survey, &measured) || counts_from_zero(survey, &measured);
    if (!(expected ? fits_counts || has_few_levels(survey)
                   : fits_counts && rises_like_photons(&measured)))
        return false;
    *found = describe(scope, survey, &measured);
    return true;
}
