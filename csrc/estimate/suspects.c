#include "estimate/suspects.h"

#include "noise/tracks.h"

enum { SIDE = 16, INNER = SIDE - 2, MOST_PROBES = 1200 };
enum { MOST_OTHER_LINES = 60, FEWEST_STRUCK = 6 }; /* In pixels. */
static const double CLEAR_TRACK = 20;              /* In sigmas. */
/* Of all four neighbors. Nine in ten lone glints in the tuning crops give more. */
static const double GLINT_LIFT = 0.17;

/* How far the pixels of a block stand from their neighbors on average, and whether one stands out.
 * A pixel beside a gap counts as level. */
static bool has_peak(const float *pixels, ptrdiff_t stride, list *roughness) {
    float sums[INNER] = {0}, highest[INNER] = {0};
    FOR (y, INNER) {
        const float *const at = pixels + (y + 1) * stride + 1;
        FOR (x, INNER) {
            const float around = at[x + stride] + at[x - stride] + at[x + 1] + at[x - 1];
            const float height = fabsf(at[x] - around / 4);
            sums[x] += height > 0 ? height : 0;
            highest[x] = height > highest[x] ? height : highest[x];
        }
    }
    float mean = 0, peak = 0;
    FOR (x, INNER) {
        mean += sums[x] / (INNER * INNER);
        peak = MAX(highest[x], peak);
    }
    if (mean > 0) push(roughness, mean);
    return peak > 8 * mean;
}

/* That of the smoother blocks. Adds to the number of blocks with `peaks`. */
static double usual_roughness(call_scope *scope, const scaled_sample *scaled, ptrdiff_t channel,
                              ptrdiff_t *peaks) {
    const ptrdiff_t width = (ptrdiff_t)scaled->sample.windows.width;
    const ptrdiff_t across = (width - 2) / INNER;
    const ptrdiff_t count = (scaled->channel_size / width - 2) / INNER * across;
    list all = empty_list(scope, MOST_PROBES);
    for (ptrdiff_t i = 0; i < count; i += count / MOST_PROBES + 1) {
        const ptrdiff_t corner = (i / across * width + i % across) * INNER;
        *peaks += has_peak(window_of(scaled, channel, 0) + corner, width, &all);
    }
    return burnish_quantile(all, 0.2);
}

typedef struct {
    double suspects, extremes, clear, unlifted;
} counts;

static void search_window(call_scope *scope, const scaled_sample *scaled, ptrdiff_t channel,
                          ptrdiff_t window, double level, const burnish_noise *noise,
                          counts *tally) {
    const burnish_volume *const image = &scaled->sample.windows;
    float *const values = window_of(scaled, channel, window);
    const curve *const units = scaled->units + channel;
    const curve own = burnish_curve_of(scope, noise, channel, fabs(units->origin));
    const double ratio = own.unit ? units->unit / own.unit : 1;
    const double faintest = ratio * burnish_faintest(scope, values, window_area(scaled));
    const burnish_table map = noise->level_map;
    const double loudest = map.rows ? highest_of(map.values, cells_in(map)) : 1;
    double ends[2];
    burnish_ends(scope,
                 burnish_volume_packed(values, BURNISH_FLOAT32, 1, image->height, image->width, 1),
                 ends);

    const outlier_search search = {values, NULL, (ptrdiff_t)image->height, (ptrdiff_t)image->width,
                                   level};
    for (candidate one = {-1}; burnish_next_candidate(&search, &one);) {
        if (one.height <= fmax(6 * one.roughness, OUTLIER_SIGMAS * level)) continue;
        tally->suspects++;
        tally->extremes += values[one.index] == ends[0] || values[one.index] == ends[1];
        const double ground = own.unit ? to_units(&own, to_caller(units, one.ground)) : 0;
        if (ratio * one.height <= 1.4 * loudest * burnish_reach(&own, ground, faintest)) continue;
        tally->clear++;
        tally->unlifted += one.lift < GLINT_LIFT;
    }
}

outlier_count burnish_count_outliers(call_scope *scope, const scaled_sample *scaled,
                                     const burnish_noise *noise) {
    const ptrdiff_t windows = (ptrdiff_t)scaled->sample.windows.depth;
    const double samples = (double)(scaled->channels * scaled->channel_size);
    double *const roughness = TAKE(scope, double, scaled->channels);
    ptrdiff_t peaks = 0;
    FOR (c, scaled->channels) roughness[c] = usual_roughness(scope, scaled, c, &peaks);
    if (peaks < 2) return (outlier_count){0};
    counts tally = {0};
    FOR (c, scaled->channels) {
        const memory_mark mark = scope->memory;
        const double level = fmax(
            roughness[c], burnish_faintest(scope, window_of(scaled, c, 0), scaled->channel_size));
        FOR (window, windows) search_window(scope, scaled, c, window, level, noise, &tally);
        burnish_release_to(scope, mark);
    }
    const double least =
        fmax(fmax(3, samples / 100000), fmax(tally.suspects / 15, 0.4 * tally.clear));
    const double by_chance = 2.0 * (double)(scaled->channels * windows);
    return (outlier_count){tally.unlifted >= least ? tally.clear / samples : 0,
                           tally.extremes > fmax(tally.suspects / 2, by_chance)};
}

double burnish_share_of_tracks(call_scope *scope, const scaled_sample *scaled,
                               const burnish_noise *noise) {
    const burnish_volume windows = scaled->sample.windows;
    const ptrdiff_t area = window_area(scaled);
    const memory_mark mark = scope->memory;
    float *const values = TAKE(scope, float, area);
    uint8_t *const mask = TAKE(scope, uint8_t, area);
    track_count all = {0};
    double struck = 0;
    FOR (c, scaled->channels) {
        curve own = burnish_curve_of(scope, noise, c, fabs(scaled->units[c].origin));
        if (!own.unit) continue;
        if (is_level(&own)) own.origin = scaled->units[c].origin;
        const double typical = to_units(&own, scaled->units[c].origin);
        FOR (window, windows.depth) {
            if (all.others - all.telling > MOST_OTHER_LINES) break;
            burnish_to_units(scope, &own, plane_view(channel_view(windows, c), window), values);
            const outlier_search search = {values, NULL, (ptrdiff_t)windows.height,
                                           (ptrdiff_t)windows.width,
                                           sqrt(burnish_variance(&own, typical))};
            memset(mask, 0, (size_t)area);
            const track_count found =
                burnish_mark_tracks(scope, &search, &own, CLEAR_TRACK, MOST_OTHER_LINES, mask);
            all.telling += found.telling;
            all.others += found.others;
            FOR (i, found.telling ? area : 0) struck += mask[i];
        }
    }
    burnish_release_to(scope, mark);
    const double share = struck / (double)(scaled->channels * scaled->channel_size);
    return all.telling >= MAX(all.others, FEWEST_STRUCK) && share < 3 * SPARSE ? share : 0;
}
