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

static bool has_few_levels(const survey *v) { return v->step >= 1.0 / FEW_LEVELS; }

/* Fitted for relative error, which texture skews up. */
static void fit_line(variance_curve *c) {
    running_mean x = {0}, y = {0}, xx = {0}, xy = {0};
    double trust[BINS];
    FOR (i, c->count) {
        trust[i] = c->weights[i] / squared(fmax(c->variances[i] / (c->typical + 1e-300), 1.0 / 30));
        add_to_mean(&x, c->means[i], trust[i]), add_to_mean(&y, c->variances[i], trust[i]);
    }
    FOR (i, c->count) {
        const double from_mean = c->means[i] - mean_so_far(x);
        add_to_mean(&xx, squared(from_mean), trust[i]);
        add_to_mean(&xy, from_mean * (c->variances[i] - mean_so_far(y)), trust[i]);
    }
    c->slope = mean_so_far(xx) > 1e-18
                   ? mean_so_far(xy) / mean_so_far(xx)
                   : mean_so_far(y) * mean_so_far(x) / (1 + squared(mean_so_far(x)));
    c->base = mean_so_far(y) - c->slope * mean_so_far(x);
}

/* Blocks as flat as noise alone would leave them, or else the flattest few. */
static ptrdiff_t count_flat(const surveyed *const *members, ptrdiff_t count) {
    ptrdiff_t flat = MIN(MAX(count / 16, 12), count);
    running_mean fine = {0};
    FOR (i, flat) add_to_mean(&fine, members[i]->fine, 1);
    while (flat < count && members[flat]->coarse < 1.15 * mean_so_far(fine)) flat++;
    return flat;
}

/* Measure the fine cosines of the flattest blocks at each intensity. */
static variance_curve curve_in(call_scope *scope, const survey *v) {
    const memory_mark mark = scope->memory;
    ptrdiff_t unclipped = 0;
    FOR (i, v->count) unclipped += v->blocks[i].at_ends < 2;
    const surveyed **const usable = TAKE(scope, const surveyed *, v->count);
    const surveyed **const members = TAKE(scope, const surveyed *, v->count);
    list means = empty_list(scope, v->count), coarse = empty_list(scope, v->count);
    FOR (i, v->count) {
        if (v->blocks[i].at_ends >= 2 && unclipped >= 32 && !has_few_levels(v)) continue;
        usable[means.count] = v->blocks + i;
        push(&means, v->blocks[i].mean), push(&coarse, v->blocks[i].coarse);
    }
    /* Half of the way between bins of equal width and bins of equal count. */
    double edges[BINS + 1];
    FOR (i, BINS + 1) edges[i] = burnish_quantile(means, 0.002 + 0.996 * (double)i / BINS);
    for (int i = 1; i < BINS; i++)
        edges[i] = (edges[i] + edges[0] + (edges[BINS] - edges[0]) * i / BINS) / 2;
    edges[0] = -INFINITY, edges[BINS] = INFINITY;

    const ptrdiff_t *const order = burnish_order(scope, coarse.at, coarse.count);
    variance_curve c = {0};
    running_mean level = {0}, typical = {0};
    FOR (bin, BINS) {
        ptrdiff_t count = 0;
        FOR (i, means.count) {
            members[count] = usable[order[i]];
            count += (members[count]->mean > edges[bin]) & (members[count]->mean <= edges[bin + 1]);
        }
        if (count < MIN(24, ceil_div(means.count, BINS))) continue;
        if (!has_few_levels(v)) count = count_flat(members, count);
        FOR (i, count) {
            c.means[c.count] += members[i]->mean / (double)count;
            c.variances[c.count] += members[i]->fine / (double)count;
        }
        c.weights[c.count] = sqrt((double)count);
        add_to_mean(&level, c.means[c.count], c.weights[c.count]);
        add_to_mean(&typical, c.variances[c.count], c.weights[c.count]);
        c.count++;
    }
    c.level = mean_so_far(level), c.typical = mean_so_far(typical);
    c.breadth = highest_of(c.means, c.count) - lowest_of(c.means, c.count);
    fit_line(&c);
    burnish_release_to(scope, mark);
    return c;
}

/* The mean absolute logarithm of the measured variances over a line's. */
static double misfit(const variance_curve *c, double slope, double base) {
    const double least = c->typical / 30 + 1e-300;
    running_mean error = {0};
    FOR (i, c->count)
        add_to_mean(
            &error,
            fabs(log((c->variances[i] + least) / (fmax(slope * c->means[i] + base, 0) + least))),
            c->weights[i]);
    return mean_so_far(error);
}

/* Whether each step of the values is one photon, counted from the lowest value, or from zero. */
static bool counts_from_lowest(const survey *v, const variance_curve *c) {
    return v->step > 0 && v->step < 0.51 && misfit(c, v->step, 0) < 0.17;
}

static bool counts_from_zero(const survey *v, const variance_curve *c) {
    return v->step && misfit(c, v->step, -v->step * normalized(v, 0)) < 0.12;
}

/* Whether a rising line explains the variance much better than a constant does. */
static bool rises_like_photons(const variance_curve *c) {
    const double rise = c->slope * c->breadth / (c->typical + 1e-300),
                 error = misfit(c, c->slope, c->base);
    /* Under faint noise, texture alone can make a gentle slope. */
    const double least_rise = c->typical > squared(0.022 * c->breadth) ? 0.4 : 1;
    return rise > least_rise && error < 0.16 && error < 0.62 * misfit(c, 0, c->typical);
}

static burnish_noise describe(call_scope *scope, const survey *v, const variance_curve *c) {
    const double step = v->step, zero = normalized(v, 0);
    double gain = c->slope, base = c->base;
    if (zero <= 0 && counts_from_zero(v, c)) {
        gain = step, base = -step * zero;
    } else if (counts_from_lowest(v, c) || step > 0.3) {
        gain = step, base = 0;
    } else if (gain * c->breadth < 0.25 * c->typical) {
        /* Too even an image to show a slope: take it that zero is darkness. */
        const double dark = saturate(zero, -1e6, 0);
        gain = c->typical / fmax(c->level - dark, 1e-9), base = -gain * dark;
    } else if (step && fabs(gain / step - 1) < 0.2) {
        base += (gain - step) * c->level, gain = step;
    }
    gain = fmax(gain, 1e-12);

    /* Only offset - read_noise^2 / gain shows in the line. If the darkest pixels fall below where
     * it crosses zero, read noise put them there, and the darkest areas are taken as unlit. */
    list means = empty_list(scope, v->count);
    FOR (i, v->count) push(&means, v->blocks[i].mean);
    double offset = -base / gain, read_variance = 0;
    if (offset > -gain && !(step && fabs(gain / step - 1) < 1e-9)) {
        const double darkest = fmax(burnish_quantile(means, 0.01), offset);
        read_variance = gain * (darkest - offset), offset = darkest;
    } else {
        offset = fmin(offset, 0);
    }
    return (burnish_noise){
        BURNISH_NOISE_POISSON,
        length_of(v, sqrt(fmax(gain * mean_of(means.at, means.count) + base, 0))),
        .gain = fmax(length_of(v, gain), DBL_MIN), .offset = value_of(v, offset),
        .read_noise = length_of(v, sqrt(read_variance))};
}

burnish_noise burnish_photon_noise(call_scope *scope, burnish_volume plane) {
    survey v = burnish_survey(scope, burnish_closed_up(scope, plane), WHITE_BLOCKS);
    if (!v.count) return (burnish_noise){BURNISH_NOISE_POISSON};
    burnish_find_step(scope, &v);
    const variance_curve c = curve_in(scope, &v);
    return describe(scope, &v, &c);
}

bool burnish_counted_photons(call_scope *scope, const survey *v, bool expected,
                             burnish_noise *found) {
    if (!v->step) return false;
    const variance_curve c = curve_in(scope, v);
    const bool fits_counts = counts_from_lowest(v, &c) || counts_from_zero(v, &c);
    if (!(expected ? fits_counts || has_few_levels(v) : fits_counts && rises_like_photons(&c)))
        return false;
    *found = describe(scope, v, &c);
    return true;
}
