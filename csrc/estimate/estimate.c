#include "estimate/estimate.h"

#include "estimate/air.h"
#include "estimate/describe.h"
#include "estimate/gaussian.h"
#include "estimate/signals.h"
#include "estimate/suspects.h"

/* Whole counts are evidence of their own, and are looked for if the model gives them this chance.
 */
static const double POSSIBLE = 0.1;
static const double CERTAIN = 0.95;
static const double MOST_UNCERTAINTY = 0.5; /* An error of a quarter in sigma is to be expected. */
static const burnish_noise NONE = {BURNISH_NOISE_GAUSSIAN};

static bool holds_blocks(burnish_volume windows) {
    return MIN(windows.height, windows.width) >= BLOCK_SIDE;
}

/* They leave no small block whole, so that even white noise needs the model. */
static bool has_scattered_gaps(call_scope *scope, burnish_volume windows) {
    const memory_mark mark = scope->memory;
    const bool found = burnish_closed_up(scope, windows).data != windows.data;
    burnish_release_to(scope, mark);
    return found;
}

static burnish_volume without_gaps(call_scope *scope, noise_sample sample) {
    return burnish_joined(scope, burnish_closed_up(scope, sample.windows));
}

/* For a sample that the model cannot read. */
static burnish_noise plainest(call_scope *scope, noise_sample sample, burnish_noise_kind wanted) {
    const burnish_volume plane = without_gaps(scope, sample);
    if (wanted == BURNISH_NOISE_POISSON) return burnish_photon_noise(scope, plane);
    if (wanted == BURNISH_NOISE_RICIAN) return burnish_rician_noise(scope, plane);
    return burnish_gaussian_noise(scope, plane, wanted == BURNISH_NOISE_GAUSSIAN);
}

static bool is_noisy(call_scope *scope, noise_sample sample, ptrdiff_t channel) {
    const judgment judged = burnish_judge_channel(scope, sample, channel);
    return gate(&judged, HAS_NOISE) > 0 || is_likely(&judged, HAS_IMPULSES);
}

static bool find_impulses(call_scope *scope, const sample_facts *facts, const judgment *judged,
                          burnish_noise *found) {
    const double chance = judged->chances[HAS_IMPULSES];
    burnish_volume rest;
    if (!is_likely(judged, HAS_IMPULSES) || !facts->small.count ||
        !burnish_impulse_noise_in(scope, &facts->small, chance > CERTAIN, found, &rest))
        return false;
    if (found->sigma && holds_blocks(rest) && !is_noisy(scope, whole_sample(rest), 0))
        found->sigma = 0;
    return true;
}

static void add_outliers(call_scope *scope, const scaled_sample *scaled, burnish_noise *noise) {
    const outlier_count found = burnish_count_outliers(scope, scaled, noise);
    const double tracks = found.share ? 0 : burnish_share_of_tracks(scope, scaled, noise);
    if (!found.share && !tracks) return;
    if (noise->kind != BURNISH_NOISE_GAUSSIAN || found.share >= SPARSE || tracks) {
        noise->outliers = found.share + tracks;
    } else {
        noise->kind =
            found.are_extremes ? BURNISH_NOISE_SALT_AND_PEPPER : BURNISH_NOISE_RANDOM_IMPULSE;
        noise->density = found.share;
    }
}

/* Noise with a spectrum or a map keeps the curve to which those belong. */
static void recognize_magnitude(call_scope *scope, burnish_volume plane, burnish_noise *noise) {
    if (plane.channels > 1 || noise->kind == BURNISH_NOISE_JPEG || !noise->sigma) return;
    const double sigma = burnish_air_sigma(scope, plane);
    if (!sigma || !burnish_agrees_with_air(scope, plane, noise, sigma)) return;
    burnish_noise rician = {BURNISH_NOISE_RICIAN, sigma};
    if (noise->correlation.count && cells_in(*noise->correlation.tables) > 1) {
        rician.curves = noise->curves;
        rician.correlation = noise->correlation;
    }
    *noise = rician;
}

static measurement of_picture(call_scope *scope, noise_sample sample, burnish_noise_kind wanted) {
    const sample_facts facts = burnish_find_facts(scope, sample);
    if (wanted == BURNISH_NOISE_JPEG)
        return (measurement){facts.jpeg.quantization.rows ? facts.jpeg : NONE};
    const scaled_sample scaled = burnish_scaled(scope, sample);
    const model_reading reading = burnish_read_noise(scope, &scaled, &facts, wanted);
    if (!reading.channels) return (measurement){plainest(scope, sample, wanted)};
    const double *const chances = reading.judged.chances;
    measurement found = {NONE};
    const bool is_counted =
        chances[IS_LINE] > POSSIBLE && facts.small.count &&
        burnish_counted_photons(scope, &facts.small, wanted == BURNISH_NOISE_POISSON, &found.noise);
    if (!is_counted) {
        if (find_impulses(scope, &facts, &reading.judged, &found.noise)) return found;
        found.noise = burnish_describe(scope, &reading, &scaled, &facts, wanted);
        found.is_unsure = reading.judged.uncertainty > MOST_UNCERTAINTY;
        if (!wanted)
            recognize_magnitude(scope, burnish_joined(scope, sample.windows), &found.noise);
    }
    /* Where there is no noise, lone pixels are more often drawn than broken. */
    const bool has_noise = found.noise.sigma && found.noise.kind != BURNISH_NOISE_JPEG &&
                           (is_counted || is_likely(&reading.judged, HAS_NOISE));
    if (!wanted && (has_noise || chances[HAS_OUTLIERS] + chances[HAS_IMPULSES] > 0.5))
        add_outliers(scope, &scaled, &found.noise);
    return found;
}

static measurement analyze(call_scope *scope, noise_sample sample, burnish_noise_kind wanted) {
    if (wanted == BURNISH_NOISE_RICIAN) return (measurement){plainest(scope, sample, wanted)};
    if (sample.frame[0] == 1 && wanted != BURNISH_NOISE_POISSON) {
        sample.windows = burnish_closed_up(scope, sample.windows);
        return (measurement){burnish_signal_noise(scope, sample, wanted)};
    }
    const bool is_plain =
        wanted == BURNISH_NOISE_GAUSSIAN && !has_scattered_gaps(scope, sample.windows);
    if (is_plain || !holds_blocks(sample.windows))
        return (measurement){plainest(scope, sample, wanted)};
    return of_picture(scope, sample, wanted);
}

/* Whether every channel is the same, as in a gray picture that was saved in color. */
static bool is_gray(call_scope *scope, burnish_volume windows) {
    if (!holds_blocks(windows)) return false;
    const memory_mark mark = scope->memory;
    const list some = burnish_values(scope, burnish_thinned(windows, 1024));
    const size_t each = (size_t)some.count / windows.channels;
    const bool found =
        !memcmp(some.at, some.at + each, ((size_t)some.count - each) * sizeof *some.at);
    burnish_release_to(scope, mark);
    return found;
}

/* Luminance holds the noise of all the channels, and the color differences none. */
static measurement of_gray(call_scope *scope, noise_sample sample, burnish_noise_kind wanted) {
    static const double SILENT = 0;
    const ptrdiff_t channels = (ptrdiff_t)sample.windows.channels;
    sample.windows = channel_view(sample.windows, 0);
    measurement found = analyze(scope, sample, wanted);
    burnish_noise *const noise = &found.noise;
    if (!noise->sigma || noise->kind == BURNISH_NOISE_JPEG || wanted == BURNISH_NOISE_GAUSSIAN)
        return found;
    burnish_table *const tables = TAKE(scope, burnish_table, channels);
    FOR (c, channels) tables[c] = row_table(&SILENT, 1);
    tables[0] = noise->correlation.count ? *noise->correlation.tables : row_table(&(double){1}, 1);
    const list cells = list_of(scope, tables->values, cells_in(*tables));
    FOR (i, cells.count) cells.at[i] *= sqrt((double)channels);
    tables->values = cells.at;
    noise->correlation = (burnish_tables){tables, (size_t)channels};
    if (noise->kind == BURNISH_NOISE_GAUSSIAN) noise->kind = BURNISH_NOISE_CORRELATED;
    return found;
}

/* Whether the last of two or four channels was drawn, as an alpha channel is, and the first not. */
static bool ends_in_alpha(call_scope *scope, noise_sample sample, double sigma) {
    const ptrdiff_t last = (ptrdiff_t)sample.windows.channels - 1;
    if ((last != 1 && last != 3) || !holds_blocks(sample.windows)) return false;
    if (sigma < 0) return !is_noisy(scope, sample, last) && is_noisy(scope, sample, 0);
    const burnish_volume plane = burnish_joined(scope, sample.windows);
    return burnish_is_smoother(scope, channel_view(plane, last), sigma) &&
           !burnish_is_smoother(scope, channel_view(plane, 0), sigma);
}

/* From the channels that vary to all of them. The others have no noise. */
static void spread_out(call_scope *scope, const bool *varies, ptrdiff_t channels,
                       burnish_noise *noise) {
    static const double SILENT[2] = {0, 0};
    ptrdiff_t next = 0;
    if (noise->curves.count) {
        burnish_table *const curves = TAKE(scope, burnish_table, channels);
        FOR (c, channels)
            curves[c] = varies[c] ? noise->curves.tables[next++] : (burnish_table){SILENT, 1, 2};
        noise->curves = (burnish_tables){curves, (size_t)channels};
    } else if (noise->channel_sigmas.rows ||
               (noise->sigma && noise->kind != BURNISH_NOISE_POISSON &&
                noise->kind != BURNISH_NOISE_SPECKLE)) {
        double *const sigmas = TAKE(scope, double, channels);
        FOR (c, channels)
            sigmas[c] = !varies[c]                   ? 0
                        : noise->channel_sigmas.rows ? noise->channel_sigmas.values[next++]
                                                     : noise->sigma;
        noise->channel_sigmas = row_table(sigmas, channels);
    }
}

/* Constant channels are left out, and so is alpha. The sites of a mosaic have none. */
static measurement measure_channels(call_scope *scope, noise_sample sample,
                                    burnish_noise_kind wanted, double sigma, bool is_mosaic) {
    const ptrdiff_t channels = (ptrdiff_t)sample.windows.channels;
    bool *const varies = TAKE(scope, bool, channels);
    ptrdiff_t varying = burnish_varying(scope, sample.windows, varies);
    if (!is_mosaic && varying == channels && ends_in_alpha(scope, sample, sigma))
        varies[--varying] = false;
    const bool is_partial = varying && varying < channels;
    if (is_partial) sample.windows = burnish_some_channels(scope, sample.windows, varies);
    measurement found = {NONE};
    if (sigma >= 0 && wanted == BURNISH_NOISE_RICIAN) found.noise = (burnish_noise){wanted, sigma};
    else if (sigma >= 0)
        found.noise = burnish_given_sigma(scope, without_gaps(scope, sample), sigma, !wanted);
    else if (varying > 1 && is_gray(scope, sample.windows)) found = of_gray(scope, sample, wanted);
    else if (varying) found = analyze(scope, sample, wanted);
    if (is_partial) spread_out(scope, varies, channels, &found.noise);
    return found;
}

static noise_sample as_one_row(call_scope *scope, noise_sample column) {
    ptrdiff_t *const corners = TAKE(scope, ptrdiff_t, 2 * column.windows.depth);
    FOR (i, 2 * column.windows.depth) corners[i] = column.corners[i ^ 1];
    return (noise_sample){transposed_view(column.windows), corners, {1, column.frame[0]}};
}

measurement burnish_measure_noise(call_scope *scope, noise_sample sample, burnish_noise_kind wanted,
                                  double sigma) {
    if (is_impulses(wanted)) return (measurement){{wanted, fmax(sigma, 0)}};
    const bool is_column = sample.frame[1] == 1;
    if (is_column) sample = as_one_row(scope, sample);
    const bool is_mosaic =
        (!wanted || wanted == BURNISH_NOISE_POISSON) && burnish_is_mosaic(scope, sample.windows);
    if (is_mosaic) sample = burnish_sample_of_sites(scope, sample);
    measurement found = measure_channels(scope, sample, wanted, sigma, is_mosaic);
    burnish_noise *const noise = &found.noise;
    if (is_mosaic) burnish_as_one_sensor(scope, noise);
    if (is_column && noise->level_map.rows)
        noise->level_map = (burnish_table){noise->level_map.values, noise->level_map.columns, 1};
    return found;
}

double burnish_measure_white(call_scope *scope, burnish_volume plane) {
    if (holds_blocks(plane) && plane.type >= BURNISH_FLOAT32 &&
        burnish_ends(scope, plane, (double[2]){0})) {
        const noise_sample sample = burnish_sample_of(scope, plane);
        if (has_scattered_gaps(scope, sample.windows))
            return burnish_measure_noise(scope, sample, BURNISH_NOISE_GAUSSIAN, -1).noise.sigma;
    }
    return burnish_white_sigma(scope, plane, WHITE_BLOCKS);
}

typedef struct {
    const burnish_volume *input;
    burnish_noise_kind wanted;
    burnish_noise *found;
} request;

static void estimate(call_scope *scope, void *job) {
    const request *const call = job;
    burnish_require(scope,
                    burnish_image_summarize(call->input, scope->crew,
                                            TAKE(scope, sample_summary, call->input->channels)));
    const measurement found =
        burnish_measure_noise(scope, burnish_sample_of(scope, *call->input), call->wanted, -1);
    burnish_noise_keep(scope, &found.noise, call->found);
}

burnish_status burnish_estimate_noise(const burnish_image *input, burnish_noise_kind wanted,
                                      burnish_noise *found, const burnish_context *context) {
    if (!found) return BURNISH_ERROR_NULL;
    *found = (burnish_noise){0};
    request call = {AS_VOLUME(input), wanted, found};
    const burnish_status status = burnish_image_check(call.input);
    if (status != BURNISH_OK) return status;
    return !is_kind(wanted) ? BURNISH_ERROR_PARAMETER : burnish_in_scope(estimate, &call, context);
}
