#include "estimate/laws.h"

enum { TURNS = 8, REFINEMENTS = 2 };
/* Of a block's coarse cosines over the law. Noise alone exceeds the first in one block of ten.
 * Speckle has long tails, which lift a block's coarse and fine cosines together. */
static const double FLAT = 1.3, FLAT_SPECKLE = 2;
/* Below this count those tails come with photons too, and a flat block is a flat one by chance. */
static const double FEW_PHOTONS = 3;

variance_law burnish_fit_line(level_points points) {
    variance_law line = {INFINITY};
    running_mean usual = {0};
    double highest = -INFINITY;
    FOR (i, points.count) {
        line.from = fmin(line.from, points.at[i].value);
        highest = fmax(highest, points.at[i].value);
        add_to_mean(&usual, points.at[i].variance, points.at[i].weight);
    }
    const double least = 1e-4 * mean_so_far(usual) + DBL_MIN;
    line.base = fmax(mean_so_far(usual), least);
    FOR (turn, TURNS) {
        running_mean x = {0}, y = {0}, xx = {0}, xy = {0};
        FOR (i, points.count) {
            const level_point point = points.at[i];
            const double weight = point.weight * squared(line.base / law_at(&line, point.value));
            const double past = point.value - line.from;
            add_to_mean(&x, past, weight);
            add_to_mean(&y, point.variance, weight);
            add_to_mean(&xx, past * past, weight);
            add_to_mean(&xy, past * point.variance, weight);
        }
        const double spread = mean_so_far(xx) - squared(mean_so_far(x));
        const double slope =
            spread > 0 ? (mean_so_far(xy) - mean_so_far(x) * mean_so_far(y)) / spread : 0;
        line.slope = fmax(slope, least / or_else(highest - line.from, 1));
        line.base = fmax(mean_so_far(y) - line.slope * mean_so_far(x), fmax(line.base / 8, least));
    }
    return line;
}

variance_law burnish_fit_speckle(level_points points, double zero) {
    running_mean bend = {0};
    FOR (i, points.count) {
        const level_point point = points.at[i];
        /* A single look spreads by its mean, and nothing spreads further. */
        if (point.value > zero)
            add_to_mean(&bend, fmin(point.variance / squared(point.value - zero), 4), point.weight);
    }
    return (variance_law){zero, .bend = fmax(mean_so_far(bend), 1e-12)};
}

double burnish_law_misfit(const variance_law *law, level_points points) {
    running_mean squares = {0};
    FOR (i, points.count) {
        const level_point point = points.at[i];
        const double ratio = (point.variance + DBL_MIN) / (law_at(law, point.value) + DBL_MIN);
        add_to_mean(&squares, squared(log(saturate(ratio, 1e-2, 1e2))), point.weight);
    }
    return sqrt(mean_so_far(squares));
}

variance_law burnish_refined_law(call_scope *scope, variance_law law, level_points points,
                                 const block_survey *survey, ptrdiff_t channel,
                                 const curve *units) {
    const memory_mark mark = scope->memory;
    level_point *const all = TAKE(scope, level_point, points.count + survey->count);
    memcpy(all, points.at, (size_t)points.count * sizeof *all);
    const double to_variance = squared(fmin(length_of(survey, 1) / units->unit, 1e100));
    /* Blocks that overlap share their cosines. */
    const double samples = (double)(pixels_in(&survey->plane) * (ptrdiff_t)survey->plane.channels);
    const double worth = (survey->area - 1 - survey->split) *
                         fmin(samples / (double)(survey->count * survey->area), 1);
    FOR (turn, REFINEMENTS) {
        level_points chosen = {all, points.count};
        FOR (i, survey->count) {
            const block_summary *const block = survey->blocks + i;
            if (block->channel != channel || block->at_ends > 1 ||
                block->repeats > survey->area / 2)
                continue;
            const double value = to_units(units, value_of(survey, block->mean));
            const double expected = law_at(&law, value);
            const bool is_flat =
                block->coarse * to_variance < (law.bend ? FLAT_SPECKLE : FLAT) * expected;
            if (value > law.from && is_flat && expected > FEW_PHOTONS * squared(law.slope))
                all[chosen.count++] =
                    (level_point){value, fmin(block->fine * to_variance, 3 * expected), worth};
        }
        law = law.bend ? burnish_fit_speckle(chosen, law.from) : burnish_fit_line(chosen);
    }
    burnish_release_to(scope, mark);
    return law;
}

burnish_table burnish_curve_table(call_scope *scope, const curve *units, level_points points) {
    list rows = empty_list(scope, 2 * points.count);
    FOR (i, points.count) {
        const double value = to_caller(units, points.at[i].value);
        if (i && value <= rows.at[rows.count - 2]) continue;
        push(&rows, value);
        push(&rows, sigma_in(units, points.at[i].variance));
    }
    return (burnish_table){rows.at, (size_t)rows.count / 2, 2};
}

burnish_table burnish_line_table(call_scope *scope, const curve *units, const variance_law *line,
                                 double highest) {
    /* Details are darker than any block, so the line is followed a little further down. */
    const double range = fmax(highest - line->from, sqrt(line->base));
    const double low = line->from - fmin(line->base / 2 / line->slope, range);
    const double high = line->from + range;
    level_point ends[] = {{low, law_at(line, low)}, {high, law_at(line, high)}};
    return burnish_curve_table(scope, units, (level_points){ends, 2});
}

/* A line fixes only offset - read_noise^2 / gain. The darkest areas count as unlit, unless the line
 * meets zero about where the values do. */
void burnish_name_photons(const curve *units, const variance_law *line, double darkest,
                          burnish_noise *noise) {
    const double crossing = line->from - line->base / line->slope;
    double dark = fmax(darkest, crossing);
    if (fabs(crossing - to_units(units, 0)) < 0.3 * (dark - crossing)) dark = crossing;
    noise->kind = BURNISH_NOISE_POISSON;
    noise->gain = saturate(line->slope * units->unit, DBL_MIN, DBL_MAX);
    noise->offset = to_caller(units, dark);
    noise->read_noise = sigma_in(units, line->slope * (dark - crossing));
}

void burnish_name_speckle(double bend, speckle_form form, burnish_noise *noise) {
    noise->kind = BURNISH_NOISE_SPECKLE;
    noise->amplitude = form == SPECKLED_AMPLITUDE;
    noise->looks = 1 / bend;
    if (!noise->amplitude) return;
    double few = 0.2;
    double many = 1e4;
    FOR (bisection, 30) {
        noise->looks = sqrt(few * many);
        if (squared(burnish_amplitude_spread(noise->looks)) > bend) few = noise->looks;
        else many = noise->looks;
    }
}
