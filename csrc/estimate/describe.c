#include "estimate/describe.h"

#include "estimate/gaussian.h"
#include "estimate/speckle.h"

static const double USUAL_GAMMA = 2.2;
/* A level with neither a spectrum nor a free curve is a measurement, which users read and pass on.
 * So it is never raised for the denoiser's sake, and is lowered only if the best strength is below
 * this. */
static const double FULL_STRENGTH = 0.8;
/* In a fit by likelihood, the model's curve counts as this many cosines: an error of 3 %. */
static const double MODEL_WORTH = 2000;
/* The logarithm of a ratio of sigmas. Past the first, small blocks begin to see texture. */
static const double DISAGREEMENT[2] = {0.1, 0.2};
static const double MOST_SPECKLE_MISFIT = 0.6; /* With more, the values have an offset. */
static const double MOST_LOOKS =
    300; /* Likewise. The noise of a dark ground then rises in a line. */
static const double TAIL_SHARES[2] = {0.015, 0.03}; /* A picture that is half cut off has 0.06. */
static const double TAIL_ERROR[2] = {1.1, 1.25};    /* Ratios that chance may give, and not. */
static const double LEAST_LEFT = 0.2;               /* Of the sigma, after clipping. */

typedef struct {
    const model_reading *reading;
    const scaled_sample *scaled;
    const sample_facts *facts;
    burnish_noise_kind wanted;
    double share; /* Of the sigma that was read: how much of it is described. */
} describing;

/* Whether the fine cosines of small blocks measure the level. */
static bool can_refine(const describing *evidence) {
    return !evidence->reading->tables.count && !evidence->reading->map.rows &&
           !evidence->facts->is_closed_up && evidence->facts->small.count;
}

static level_points points_of(call_scope *scope, const channel_reading *own) {
    level_points points = {TAKE(scope, level_point, own->means.count), own->means.count};
    FOR (i, points.count)
        points.at[i] = (level_point){own->means.at[i], variance_at(own, own->means.at[i]),
                                     MODEL_WORTH / (double)points.count};
    return points;
}

static double mean_variance(const channel_reading *own) {
    running_mean variance = {0};
    FOR (i, own->means.count) add_to_mean(&variance, variance_at(own, own->means.at[i]), 1);
    return mean_so_far(variance);
}

static void refine_white(call_scope *scope, const describing *evidence, const double clipping[2],
                         double *sigmas) {
    const block_survey *const survey = &evidence->facts->small;
    const double *const measured = burnish_white_levels(scope, survey->plane, clipping, survey);
    FOR (c, evidence->scaled->channels) {
        if (!sigmas[c] || !measured[c]) continue;
        const double apart = log(measured[c]) - log(sigmas[c]);
        sigmas[c] *= exp(apart * ramp(fabs(apart), DISAGREEMENT[1], DISAGREEMENT[0]));
        sigmas[c] = fmin(sigmas[c], DBL_MAX);
    }
}

/* Where much is clipped, the model reads what is left of the noise, and not what there was. */
static void restore_clipped(call_scope *scope, const describing *evidence, const double clipping[2],
                            double *sigmas) {
    const burnish_volume plane = burnish_joined(scope, evidence->facts->sample.windows);
    FOR (c, evidence->scaled->channels) {
        tail_estimate best = {0};
        FOR (side, 2) {
            if (!isfinite(clipping[side])) continue;
            const tail_estimate tail =
                burnish_sigma_of_tail(scope, channel_view(plane, c), clipping[side]);
            if (tail.share > best.share) best = tail;
        }
        /* It is plain evidence, which the model's hesitation does not lower. */
        const double most = fmin(sigmas[c] / LEAST_LEFT, DBL_MAX);
        const double whole = saturate(best.sigma / evidence->share, sigmas[c], most);
        if (whole <= TAIL_ERROR[0] * sigmas[c]) continue;
        const double belief = ramp(best.share, TAIL_SHARES[0], TAIL_SHARES[1]) *
                              ramp(whole / sigmas[c], TAIL_ERROR[0], TAIL_ERROR[1]);
        sigmas[c] += belief * (whole - sigmas[c]);
    }
}

static void describe_white(call_scope *scope, const describing *evidence, const double clipping[2],
                           double *sigmas) {
    if (can_refine(evidence)) refine_white(scope, evidence, clipping, sigmas);
    if (is_clipped(clipping)) restore_clipped(scope, evidence, clipping, sigmas);
}

/* Past its last point a curve goes on rising as it did there, so that stretch is made a long one.
 */
static burnish_table free_curve(call_scope *scope, const describing *evidence, ptrdiff_t channel) {
    const channel_reading *const own = evidence->reading->channels + channel;
    level_point points[KNOTS + 1];
    FOR (k, KNOTS)
        points[k] = (level_point){own->values[k], squared(evidence->share) * own->variances[k]};
    const level_point middle = points[KNOTS / 2];
    const level_point last = points[KNOTS - 1];
    points[KNOTS] = (level_point){last.value + (last.value - middle.value) / 4,
                                  last.variance + fmax(last.variance - middle.variance, 0) / 4};
    return burnish_curve_table(scope, evidence->scaled->units + channel,
                               (level_points){points, KNOTS + 1});
}

static variance_law refined(call_scope *scope, const describing *evidence, variance_law law,
                            level_points points, ptrdiff_t channel) {
    if (can_refine(evidence))
        law = burnish_refined_law(scope, law, points, &evidence->facts->small, channel,
                                  evidence->scaled->units + channel);
    const double factor = squared(evidence->share);
    return (variance_law){law.from, factor * law.base, factor * law.slope, factor * law.bend};
}

/* The channel with the median gain gives the kind its parameters. */
static void describe_photons(call_scope *scope, const describing *evidence, burnish_table *curves,
                             burnish_noise *noise) {
    const ptrdiff_t channels = evidence->scaled->channels;
    burnish_noise *const named = TAKE(scope, burnish_noise, channels);
    list gains = empty_list(scope, channels);
    FOR (c, channels) {
        const list means = evidence->reading->channels[c].means;
        if (!means.count) continue;
        const curve *const units = evidence->scaled->units + c;
        const level_points points = points_of(scope, evidence->reading->channels + c);
        const variance_law line = refined(scope, evidence, burnish_fit_line(points), points, c);
        curves[c] = burnish_line_table(scope, units, &line, highest_of(means.at, means.count));
        named[gains.count] = *noise;
        burnish_name_photons(units, &line, burnish_quantile(means, 0.01), named + gains.count);
        push(&gains, log(named[gains.count].gain));
    }
    if (gains.count) *noise = named[burnish_order(scope, gains.at, gains.count)[gains.count / 2]];
}

/* Returns false if it is far too faint to be speckle. */
static bool describe_speckle(call_scope *scope, const describing *evidence, burnish_noise *noise) {
    running_mean bend = {0}, misfit = {0};
    FOR (c, evidence->scaled->channels) {
        const level_points points = points_of(scope, evidence->reading->channels + c);
        if (!points.count) continue;
        const variance_law law =
            burnish_fit_speckle(points, to_units(evidence->scaled->units + c, 0));
        add_to_mean(&misfit, burnish_law_misfit(&law, points), 1);
        add_to_mean(&bend, refined(scope, evidence, law, points, c).bend, 1);
    }
    if (!evidence->wanted && mean_so_far(bend) < 1 / MOST_LOOKS) return false;
    if (!evidence->wanted && mean_so_far(misfit) > MOST_SPECKLE_MISFIT) return true;
    speckle_form form = is_likely(&evidence->reading->judged, IS_AMPLITUDE) ? SPECKLED_AMPLITUDE
                                                                            : SPECKLED_INTENSITY;
    if (can_refine(evidence))
        form = burnish_speckle_form(scope, channel_view(evidence->facts->small.plane, 0), form);
    burnish_name_speckle(fmax(mean_so_far(bend), 1e-12), form, noise);
    noise->curves = (burnish_tables){0};
    return true;
}

static void describe_curves(call_scope *scope, const describing *evidence, burnish_noise *noise) {
    static const double SILENT[2] = {0, 0};
    const ptrdiff_t channels = evidence->scaled->channels;
    burnish_table *const curves = TAKE(scope, burnish_table, channels);
    FOR (c, channels)
        curves[c] = evidence->reading->channels[c].means.count ? free_curve(scope, evidence, c)
                                                               : (burnish_table){SILENT, 1, 2};
    noise->curves = (burnish_tables){curves, (size_t)channels};
    bool is_linear = is_likely(&evidence->reading->judged, IS_LINE);
    if (!is_linear && is_likely(&evidence->reading->judged, IS_SPECKLE))
        is_linear = !describe_speckle(scope, evidence, noise);
    if (is_linear) describe_photons(scope, evidence, curves, noise);
    /* Neither falls below zero, although both pile up there. */
    if (noise->kind != BURNISH_NOISE_GAUSSIAN) {
        const bool is_cut = is_clipped(noise->clipping) && isfinite(noise->clipping[1]);
        noise->clipping[0] = is_cut ? -INFINITY : 0;
        noise->clipping[1] = is_cut ? noise->clipping[1] : 0;
    }
}

/* Each table's level in rings of equal width. */
static burnish_tables rings_of(call_scope *scope, burnish_tables tables, double sigma) {
    burnish_table *const rows = TAKE(scope, burnish_table, tables.count);
    FOR (c, tables.count) {
        running_mean rings[TABLE_SIDE] = {{0}};
        FOR (i, TABLE_SIDE * TABLE_SIDE) {
            const double radius =
                hypot((double)(i / TABLE_SIDE) + 0.5, (double)(i % TABLE_SIDE) + 0.5);
            add_to_mean(rings + MIN((int)radius, TABLE_SIDE - 1),
                        squared(tables.tables[c].values[i]), 1);
        }
        list row = empty_list(scope, TABLE_SIDE);
        FOR (k, TABLE_SIDE) push(&row, fmin(sqrt(mean_so_far(rings[k])) * sigma, DBL_MAX));
        rows[c] = row_table(row.at, TABLE_SIDE);
    }
    return (burnish_tables){rows, tables.count};
}

static burnish_tables strengthened(call_scope *scope, burnish_tables tables, double factor) {
    burnish_table *const all = TAKE(scope, burnish_table, tables.count);
    FOR (c, tables.count) {
        const list cells = list_of(scope, tables.tables[c].values, cells_in(tables.tables[c]));
        FOR (i, cells.count) cells.at[i] *= factor;
        all[c] = (burnish_table){cells.at, TABLE_SIDE, TABLE_SIDE};
    }
    return (burnish_tables){all, tables.count};
}

static burnish_tables one_strength(call_scope *scope, double factor) {
    burnish_table *const table = TAKE(scope, burnish_table, 1);
    *table = row_table(list_of(scope, &factor, 1).at, 1);
    return (burnish_tables){table, 1};
}

/* The denoiser takes zero for black. */
static double gamma_of(const describing *evidence) {
    const bool has_black = evidence->facts->small.ends[0] >= 0;
    return 1 + has_black * (USUAL_GAMMA - 1) * gate(&evidence->reading->judged, HAS_TONE_CURVE);
}

burnish_noise burnish_describe(call_scope *scope, const model_reading *reading,
                               const scaled_sample *scaled, const sample_facts *facts,
                               burnish_noise_kind wanted) {
    const judgment *const judged = &reading->judged;
    const double presence = gate(judged, HAS_NOISE);
    const double kept = fmin(judged->strength / FULL_STRENGTH, 1);
    const describing evidence = {reading, scaled, facts, wanted, presence * kept};
    burnish_noise noise = {BURNISH_NOISE_GAUSSIAN};
    if (!evidence.share) return noise;
    if (facts->jpeg.quantization.rows && is_likely(judged, IS_JPEG)) {
        noise = facts->jpeg;
        noise.sigma = fmin(noise.sigma * presence * judged->strength, DBL_MAX);
        return noise;
    }
    noise.level_map = reading->map;
    noise.gamma = reading->tables.count ? gamma_of(&evidence) : 1;
    if (is_likely(judged, IS_CLIPPED) || wanted == BURNISH_NOISE_GAUSSIAN)
        burnish_find_clipping(scope, burnish_joined(scope, facts->sample.windows), noise.clipping);

    const bool has_law = wanted == BURNISH_NOISE_POISSON || wanted == BURNISH_NOISE_SPECKLE;
    double *const sigmas = TAKE(scope, double, scaled->channels);
    FOR (c, scaled->channels)
        sigmas[c] = sigma_in(scaled->units + c, mean_variance(reading->channels + c));
    if (reading->has_curve || has_law) describe_curves(scope, &evidence, &noise);
    else describe_white(scope, &evidence, noise.clipping, sigmas);
    FOR (c, scaled->channels) sigmas[c] *= evidence.share;
    if (noise.kind == BURNISH_NOISE_GAUSSIAN) burnish_set_levels(sigmas, scaled->channels, &noise);
    else noise.sigma = burnish_rms(sigmas, scaled->channels);

    const bool has_free_curve = noise.kind == BURNISH_NOISE_GAUSSIAN && noise.curves.count;
    const double freedom =
        fmax(gate(judged, HAS_SPECTRUM), has_free_curve * gate(judged, HAS_CURVE));
    const double beyond = freedom * (judged->strength / kept - 1);
    if (!reading->tables.count) {
        if (has_free_curve) noise.correlation = one_strength(scope, 1 + beyond);
        return noise;
    }
    noise.correlation = strengthened(scope, reading->tables, 1 + beyond);
    if (noise.kind == BURNISH_NOISE_GAUSSIAN) {
        noise.kind = BURNISH_NOISE_CORRELATED;
        noise.spectrum = rings_of(scope, noise.correlation, noise.sigma);
        noise.quantization = facts->jpeg.quantization;
        memcpy(noise.block_origin, facts->jpeg.block_origin, sizeof noise.block_origin);
    }
    return noise;
}
