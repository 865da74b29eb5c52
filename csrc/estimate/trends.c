/* Whether the noise of a signal follows its value or its place, by an analysis of variance: short
 * segments are put into bins by either, and the logarithms of their fine power are compared. */
#include "estimate/laws.h"
#include "estimate/signals.h"

enum { SEGMENT = 32, BINS = 8, LEAST_SEGMENTS = 2 * BINS, MOST_SEGMENTS = 4096 };
static const double LEAST_F = 6;         /* Chance gives more once in a hundred thousand signals. */
static const double LEAST_SPREAD = 0.25; /* Of the logarithms. Following less gains nothing. */
static const double LINE_MISFIT = 0.25;
static const double MEDIAN_POWER = 0.945; /* Of the 12 fine cosines of white noise. */

typedef struct {
    level_point bins[BINS]; /* Their values are the median key. */
    double between, within; /* Mean squares of the logarithms, for one segment. */
    double spread;
} trend;

static trend trend_of(call_scope *scope, list keys, list powers) {
    const ptrdiff_t *const order = burnish_order(scope, keys.at, keys.count);
    trend fitted = {0};
    double logs[BINS];
    FOR (bin, BINS) {
        const ptrdiff_t first = bin * keys.count / BINS;
        const ptrdiff_t end = (bin + 1) * keys.count / BINS;
        list members = empty_list(scope, end - first);
        for (ptrdiff_t i = first; i < end; i++) push(&members, powers.at[order[i]]);
        const double middle = median(members);
        logs[bin] = log(middle);
        fitted.bins[bin] =
            (level_point){keys.at[order[(first + end) / 2]], middle / MEDIAN_POWER, 1};
        /* A jump in the signal makes one segment rough. */
        FOR (i, members.count)
            fitted.within +=
                fmin(squared(log(members.at[i] / middle)), 2) / (double)(keys.count - BINS);
    }
    FOR (bin, BINS) fitted.spread += squared(logs[bin] - mean_of(logs, BINS)) / (BINS - 1);
    fitted.between =
        fitted.spread * (double)keys.count / BINS * (2 / PI); /* Medians vary more than means. */
    fitted.spread = sqrt(fitted.spread);
    return fitted;
}

static double evidence_for(const trend *fitted) {
    return fitted->spread > LEAST_SPREAD ? fitted->between / fmax(fitted->within, 1e-3) : 0;
}

typedef struct {
    curve units;
    trend by_value, by_place;
    double darkest;
} column_trends;

static bool find_trends(call_scope *scope, noise_sample sample, ptrdiff_t column,
                        column_trends *to) {
    const burnish_volume line = channel_view(burnish_joined(scope, sample.windows), column);
    const ptrdiff_t length = (ptrdiff_t)sample.windows.width;
    const ptrdiff_t step = SEGMENT * ((ptrdiff_t)line.width / SEGMENT / MOST_SEGMENTS + 1);
    const block_survey survey = burnish_survey_at(scope, line, 1, SEGMENT, 1, step);
    list values = empty_list(scope, survey.count);
    list places = empty_list(scope, survey.count);
    list powers = empty_list(scope, survey.count);
    FOR (i, survey.count) {
        const block_summary *const block = survey.blocks + i;
        if (block->fine < 1e-60 || block->range <= 0) continue;
        const ptrdiff_t middle =
            sample.corners[2 * (block->x / length) + 1] + block->x % length + SEGMENT / 2;
        push(&values, block->mean);
        push(&places, (double)middle / (double)sample.frame[1]);
        push(&powers, block->fine);
    }
    if (values.count < LEAST_SEGMENTS) return false;
    *to = (column_trends){level_curve(survey.ends[0], fmax(length_of(&survey, 1), DBL_MIN)),
                          trend_of(scope, values, powers), trend_of(scope, places, powers),
                          lowest_of(values.at, values.count)};
    return true;
}

static double level_of(const column_trends *column, const trend *fitted) {
    running_mean variance = {0};
    FOR (bin, BINS) add_to_mean(&variance, fitted->bins[bin].variance, 1);
    return sigma_in(&column->units, mean_so_far(variance));
}

static void follow_place(call_scope *scope, const column_trends *columns, ptrdiff_t count,
                         double *sigmas, burnish_noise *noise) {
    enum { CELLS = 2 * BINS + 1 };
    double *const map = ZEROS(scope, double, CELLS);
    FOR (c, count) {
        const trend *const fitted = &columns[c].by_place;
        double places[BINS], variances[BINS];
        FOR (bin, BINS) {
            places[bin] = fitted->bins[bin].value;
            variances[bin] = fitted->bins[bin].variance;
        }
        const double total = mean_of(variances, BINS) * (double)count;
        FOR (i, CELLS)
            map[i] += burnish_interpolate((double)i / (CELLS - 1), places, variances, BINS) / total;
        sigmas[c] = level_of(columns + c, fitted);
    }
    FOR (i, CELLS) map[i] = sqrt(map[i]);
    noise->level_map = row_table(map, CELLS);
}

static void follow_value(call_scope *scope, column_trends *columns, ptrdiff_t count, double *sigmas,
                         bool wants_speckle, burnish_noise *noise) {
    burnish_table *const curves = TAKE(scope, burnish_table, count);
    variance_law *const lines = TAKE(scope, variance_law, count);
    running_mean bend = {0}, line_misfit = {0}, speckle_misfit = {0};
    FOR (c, count) {
        const level_points points = {columns[c].by_value.bins, BINS};
        const variance_law speckle = burnish_fit_speckle(points, to_units(&columns[c].units, 0));
        lines[c] = burnish_fit_line(points);
        add_to_mean(&bend, speckle.bend, 1);
        add_to_mean(&line_misfit, burnish_law_misfit(lines + c, points), 1);
        add_to_mean(&speckle_misfit, burnish_law_misfit(&speckle, points), 1);
        curves[c] = burnish_curve_table(scope, &columns[c].units, points);
        sigmas[c] = level_of(columns + c, &columns[c].by_value);
    }
    if (wants_speckle ||
        mean_so_far(speckle_misfit) < fmin(mean_so_far(line_misfit), LINE_MISFIT)) {
        burnish_name_speckle(mean_so_far(bend), SPECKLED_INTENSITY, noise);
        return;
    }
    noise->curves = (burnish_tables){curves, (size_t)count};
    if (mean_so_far(line_misfit) > LINE_MISFIT) return;
    FOR (c, count) curves[c] = burnish_line_table(scope, &columns[c].units, lines + c, 1);
    const column_trends *const middle = columns + count / 2;
    burnish_name_photons(&middle->units, lines + count / 2, middle->darkest, noise);
}

void burnish_follow_level(call_scope *scope, noise_sample sample, burnish_noise_kind wanted,
                          burnish_noise *noise) {
    if (sample.windows.width < SEGMENT) return;
    const ptrdiff_t count = (ptrdiff_t)sample.windows.channels;
    column_trends *const columns = TAKE(scope, column_trends, count);
    double by_value = 0, by_place = 0;
    FOR (c, count) {
        if (!find_trends(scope, sample, c, columns + c)) return;
        by_value += evidence_for(&columns[c].by_value) / (double)count;
        by_place += evidence_for(&columns[c].by_place) / (double)count;
    }
    const bool wants_speckle = wanted == BURNISH_NOISE_SPECKLE;
    if (!wants_speckle && fmax(by_value, by_place) < LEAST_F) return;
    double *const sigmas = TAKE(scope, double, count);
    if (wants_speckle || by_value >= by_place)
        follow_value(scope, columns, count, sigmas, wants_speckle, noise);
    else follow_place(scope, columns, count, sigmas, noise);
    noise->sigma = burnish_rms(sigmas, count);
    noise->channel_sigmas = (burnish_table){0};
    if (count > 1 && noise->kind == BURNISH_NOISE_GAUSSIAN)
        noise->channel_sigmas = row_table(sigmas, count);
}
