#include "model/reading.h"

enum { FEW_BLOCKS = 128, MAP_CELLS = MAP_SIDE * MAP_SIDE };

/* The spread of the logarithm of a variance. Following less than the first gains the denoiser
 * nothing, and would cost it its fast path. */
static const double SLIGHT[2] = {0.07, 0.14};
static const double FURTHEST_LOG = 40;
static const double FAINTEST_BAND = 1e-4; /* Of the mean power. */

static double bounded_exp(double x) { return exp(saturate(x, -FURTHEST_LOG, FURTHEST_LOG)); }

/* Draw the logarithms to their mean if they hardly differ. Returns the share that is kept. */
static double fade(double *logs, ptrdiff_t count, double mean, double spread) {
    const double kept = ramp(spread, SLIGHT[0], SLIGHT[1]);
    FOR (i, count) logs[i] = mean + kept * (logs[i] - mean);
    return kept;
}

static double spread_about(const double *logs, ptrdiff_t count, double mean) {
    double sum = 0;
    FOR (i, count) sum += squared(logs[i] - mean);
    return sqrt(sum / (double)count);
}

static double middle_of(ptrdiff_t band) {
    return (BAND_EDGES[band] + BAND_EDGES[band + 1] - 1) / 2.0;
}

static double band_share(ptrdiff_t band) {
    const ptrdiff_t down = band / BANDS_A_SIDE;
    const ptrdiff_t across = band % BANDS_A_SIDE;
    const int cosines =
        (BAND_EDGES[down + 1] - BAND_EDGES[down]) * (BAND_EDGES[across + 1] - BAND_EDGES[across]);
    return (cosines - !band) / (BLOCK_AREA - 1.0);
}

/* What the groups of channels agree on, as sums over them. */
typedef struct {
    double groups;
    double powers[COLORS][BAND_COUNT], map[MAP_CELLS];
} agreement;

/* Adds the powers over their mean, and returns that mean. */
static double add_spectrum(network_answer *answer, int channels, agreement *all) {
    double logs[COLORS * BAND_COUNT];
    const ptrdiff_t count = channels * BAND_COUNT;
    memcpy(logs, answer->spectrum, sizeof logs);
    double mean = 0, total = 0;
    FOR (i, count) mean += logs[i] * band_share(i % BAND_COUNT) / channels;
    fade(logs, count, mean, spread_about(logs, count, mean));
    FOR (i, count) total += bounded_exp(logs[i]) * band_share(i % BAND_COUNT) / channels;
    FOR (i, count) all->powers[i / BAND_COUNT][i % BAND_COUNT] += bounded_exp(logs[i]) / total;
    return total;
}

/* The same for the map, which stays level beyond the blocks that were seen. */
static double add_map(const network_answer *answer, const observation *observed, agreement *all) {
    double ends[2][2] = {{1, -1}, {1, -1}};
    FOR (i, observed->count)
        FOR (axis, 2) {
            ends[axis][0] = MIN(ends[axis][0], observed->sites[i].place[axis]);
            ends[axis][1] = MAX(ends[axis][1], observed->sites[i].place[axis]);
        }
    double logs[MAP_CELLS], total = 0;
    FOR (i, MAP_CELLS) {
        const double down = 2.0 * (double)(i / MAP_SIDE) / (MAP_SIDE - 1) - 1;
        const double across = 2.0 * (double)(i % MAP_SIDE) / (MAP_SIDE - 1) - 1;
        float terms[MAP_TERMS];
        burnish_place_terms(saturate(down, ends[0][0], ends[0][1]),
                            saturate(across, ends[1][0], ends[1][1]), terms);
        logs[i] = sum_of_terms(answer->levels.map, terms, MAP_TERMS);
    }
    const double mean = mean_of(logs, MAP_CELLS);
    fade(logs, MAP_CELLS, mean, spread_about(logs, MAP_CELLS, mean));
    FOR (i, MAP_CELLS) total += bounded_exp(logs[i]) / MAP_CELLS;
    FOR (i, MAP_CELLS) all->map[i] += bounded_exp(logs[i]) / total;
    return total;
}

/* Returns whether the variance follows the tone. */
static bool read_curve(call_scope *scope, const network_answer *answer, const observation *observed,
                       ptrdiff_t channel, double factor, channel_reading *to) {
    double tones[KNOTS], logs[KNOTS];
    to->means = empty_list(scope, observed->count);
    FOR (i, observed->count) push(&to->means, observed->sites[i].means[channel]);
    const tone_scale *const scale = observed->tones + channel;
    const double top = fmax(tone_of(scale, highest_of(to->means.at, observed->count)), -0.5);
    FOR (k, KNOTS) {
        float terms[TONE_TERMS];
        tones[k] = (top + 1) * (double)k / (KNOTS - 1) - 1;
        burnish_tone_terms(tones[k], terms);
        logs[k] = sum_of_terms(answer->levels.curves[channel], terms, TONE_TERMS);
        to->values[k] = value_at_tone(scale, tones[k]);
    }
    const double mean = mean_of(logs, KNOTS);
    const double kept = fade(logs, KNOTS, mean, spread_about(logs, KNOTS, mean));
    FOR (k, KNOTS) to->variances[k] = factor * observed->unit * bounded_exp(logs[k]);
    return kept > 0;
}

/* A smooth spectrum through logarithms at the middles of the bands, at each cosine of a block. */
static void spread_bands(const double *logs, double *powers) {
    double shares[BLOCK_SIDE];
    ptrdiff_t lower[BLOCK_SIDE];
    FOR (k, BLOCK_SIDE) {
        ptrdiff_t band = 0;
        while (band < BANDS_A_SIDE - 2 && (double)k > middle_of(band + 1)) band++;
        lower[k] = band;
        shares[k] = ((double)k - middle_of(band)) / (middle_of(band + 1) - middle_of(band));
    }
    FOR (y, BLOCK_SIDE)
        FOR (x, BLOCK_SIDE) {
            const double *const at = logs + lower[y] * BANDS_A_SIDE + lower[x];
            const double *const below = at + BANDS_A_SIDE;
            const double first = at[0] + shares[x] * (at[1] - at[0]);
            const double second = below[0] + shares[x] * (below[1] - below[0]);
            powers[y * BLOCK_SIDE + x] = expf((float)(first + shares[y] * (second - first)));
        }
}

static double band_mean(const double *powers, ptrdiff_t band) {
    const ptrdiff_t down = band / BANDS_A_SIDE;
    const ptrdiff_t across = band % BANDS_A_SIDE;
    running_mean power = {0};
    for (int y = BAND_EDGES[down]; y < BAND_EDGES[down + 1]; y++)
        for (int x = BAND_EDGES[across]; x < BAND_EDGES[across + 1]; x++)
            add_to_mean(&power, powers[y * BLOCK_SIDE + x], x || y);
    return mean_so_far(power);
}

/* The strengths, at the middles of a table's cells, of a smooth spectrum with these band means. */
static burnish_table as_table(call_scope *scope, const double *bands) {
    double wanted[BAND_COUNT], logs[BAND_COUNT], powers[BLOCK_AREA];
    FOR (k, BAND_COUNT) logs[k] = wanted[k] = log(fmax(bands[k], FAINTEST_BAND));
    spread_bands(logs, powers);
    FOR (turn, 2) {
        FOR (k, BAND_COUNT) logs[k] += wanted[k] - log(band_mean(powers, k));
        spread_bands(logs, powers);
    }
    list cells = empty_list(scope, TABLE_SIDE * TABLE_SIDE);
    for (int y = 1; y < BLOCK_SIDE; y += 2)
        for (int x = 1; x < BLOCK_SIDE; x += 2) push(&cells, sqrt(powers[y * BLOCK_SIDE + x]));
    return (burnish_table){cells.at, TABLE_SIDE, TABLE_SIDE};
}

static bool is_even(const double *values, ptrdiff_t count) {
    return highest_of(values, count) - lowest_of(values, count) < 1e-9;
}

/* Of more than three channels, each is taken to have noise of its own and noise that all share. */
static burnish_tables tables_of(call_scope *scope, const agreement *all, ptrdiff_t channels) {
    double powers[COLORS * BAND_COUNT];
    FOR (i, COLORS * BAND_COUNT)
        powers[i] = all->powers[i / BAND_COUNT][i % BAND_COUNT] / all->groups;
    const ptrdiff_t count = channels < COLORS ? 1 : channels;
    if (is_even(powers, MIN(count, COLORS) * BAND_COUNT)) return (burnish_tables){0};
    if (count > COLORS)
        FOR (k, BAND_COUNT) {
            const double own = (powers[BAND_COUNT + k] + powers[2 * BAND_COUNT + k]) / 2;
            powers[k] += fmax(powers[k] - own, 0) * (double)(count - COLORS) / COLORS;
            powers[BAND_COUNT + k] = powers[2 * BAND_COUNT + k] = own;
        }
    burnish_table *const tables = TAKE(scope, burnish_table, count);
    FOR (o, count)
        tables[o] = o < COLORS ? as_table(scope, powers + o * BAND_COUNT) : tables[o - 1];
    return (burnish_tables){tables, (size_t)count};
}

static burnish_table map_of(call_scope *scope, const agreement *all) {
    if (is_even(all->map, MAP_CELLS)) return (burnish_table){0};
    list levels = empty_list(scope, MAP_CELLS);
    FOR (i, MAP_CELLS) push(&levels, sqrt(all->map[i] / all->groups));
    return (burnish_table){levels.at, MAP_SIDE, MAP_SIDE};
}

/* A mean in the making, but for what one group can show alone. */
static void add_judgment(const judgment *more, double count, judgment *to) {
    FOR (v, VERDICTS) {
        const double change = more->chances[v] - to->chances[v];
        const bool is_any = v == HAS_NOISE || v == HAS_OUTLIERS;
        to->chances[v] += is_any ? fmax(change, 0) : change / count;
    }
    to->uncertainty += (more->uncertainty - to->uncertainty) / count;
    to->strength += (more->strength - to->strength) / count;
}

model_reading burnish_read_noise(call_scope *scope, const scaled_sample *scaled,
                                 const sample_facts *facts, burnish_noise_kind wanted) {
    const int together = scaled->channels < COLORS ? 1 : COLORS;
    const ptrdiff_t groups = ceil_div(scaled->channels, together);
    const ptrdiff_t most = MAX(MOST_OBSERVED / groups, FEW_BLOCKS);
    model_reading found = {.channels = ZEROS(scope, channel_reading, scaled->channels)};
    agreement all = {0};
    FOR (group, groups) {
        const ptrdiff_t first = MIN(group * together, scaled->channels - together);
        const observation observed =
            burnish_observe(scope, scaled, first, together, facts, wanted, most);
        if (!observed.count) continue;
        network_answer answer = burnish_ask_network(scope, &observed, wanted);
        add_judgment(&answer.judged, ++all.groups, &found.judged);
        const double factor =
            add_spectrum(&answer, together, &all) * add_map(&answer, &observed, &all);
        FOR (c, together)
            found.has_curve |=
                read_curve(scope, &answer, &observed, c, factor, found.channels + first + c);
    }
    if (!all.groups) return (model_reading){0};
    found.tables = tables_of(scope, &all, scaled->channels);
    found.map = map_of(scope, &all);
    return found;
}

judgment burnish_judge_channel(call_scope *scope, noise_sample sample, ptrdiff_t channel) {
    const memory_mark mark = scope->memory;
    sample.windows = channel_view(sample.windows, channel);
    const sample_facts facts = burnish_find_facts(scope, sample);
    const scaled_sample scaled = burnish_scaled(scope, sample);
    const observation observed =
        burnish_observe(scope, &scaled, 0, 1, &facts, BURNISH_NOISE_AUTO, FEW_BLOCKS);
    const judgment judged = observed.count
                                ? burnish_ask_network(scope, &observed, BURNISH_NOISE_AUTO).judged
                                : (judgment){0};
    burnish_release_to(scope, mark);
    return judged;
}
