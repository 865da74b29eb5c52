#include "denoise/signal.h"

#include "core/levels.h"
#include "smoothing/switching.h"

enum { PIECE = 8192, HALO = 1024, LONGEST = PIECE + 2 * HALO };
/* Stein's estimate charges 2 for a degree of freedom. The choice among fits has some of its own. */
static const double FREEDOM_PRICE = 3;
static const double SEARCH_FREEDOM = 4; /* Of a jump that noise could have placed. */
static const double CLEAR_JUMP = 15;    /* In sigmas. */
static const double LEAST_WEIGHT = 1e-6;

typedef struct {
    double *values;
    double stiffness, least_jump;
} step_fit;

/* One channel, in the caller's units. */
typedef struct {
    ptrdiff_t length;
    double sigma;
    double *samples, *result;
    double *weights; /* Sigma squared over each sample's variance, and 0 in a gap; or NULL. */
    step_fit steps[STEP_FITS];
} signal_mixture;

typedef struct {
    double samples[LONGEST], weights[LONGEST];
    smooth_fits smooth[LONGEST + 2 * BANDS];
    rival_fits rivals[LONGEST];
} piece_room;

static double step_freedom(const step_fit *fit, ptrdiff_t i, double weight, double sigma) {
    const double freedom = sqrt(weight / (weight + 4 * fit->stiffness));
    const double step = i ? fabs(fit->values[i] - fit->values[i - 1]) : 0;
    if (!(step > fit->least_jump)) return freedom;
    return step > CLEAR_JUMP * sigma ? 1 : freedom + SEARCH_FREEDOM;
}

static void enter(rival_fits *rivals, ptrdiff_t k, double residual, double weight, double freedom) {
    residual = saturate(residual, -1e12, 1e12);
    rivals->residuals[k] = (float)residual;
    const double risk = weight * residual * residual + FREEDOM_PRICE * saturate(freedom, 0, 10);
    rivals->risks[k] = (float)fmin(risk, 1e30);
}

static void mix_piece(const void *job, ptrdiff_t first, ptrdiff_t end, void *scratch) {
    const signal_mixture *const signal = job;
    piece_room *const room = scratch;
    const ptrdiff_t start = MAX(first - HALO, 0);
    const ptrdiff_t length = MIN(end + HALO, signal->length) - start;
    const double *const samples = signal->samples + start;
    const double origin = signal->steps->values[start + length / 2];
    FOR (i, length) {
        room->samples[i] = rescaled(samples[i], origin, signal->sigma);
        room->weights[i] = signal->weights ? MAX(signal->weights[start + i], LEAST_WEIGHT) : 1;
    }
    smooth_fits *const smooth = room->smooth + BANDS;
    burnish_whittaker(room->samples, room->weights, length, smooth);

    FOR (i, length) {
        rival_fits *const rivals = room->rivals + i;
        const double weight = room->weights[i];
        FOR (k, SMOOTHERS)
            enter(rivals, k, room->samples[i] - smooth[i].fits[k], weight, smooth[i].leverages[k]);
        FOR (k, STEP_FITS) {
            const step_fit *const fit = signal->steps + k;
            enter(rivals, SMOOTHERS + k,
                  rescaled(samples[i], fit->values[start + i], signal->sigma), weight,
                  step_freedom(fit, start + i, weight, signal->sigma));
        }
        enter(rivals, RIVALS - 1, 0, weight, 1);
    }
    burnish_weigh_rivals(room->rivals, length);

    for (ptrdiff_t i = first; i < end; i++) {
        const rival_fits *const rivals = room->rivals + i - start;
        double residual = 0;
        /* A fit that is far out has a tiny weight, but not one of zero. */
        FOR (k, RIVALS)
            if (rivals->weights[k] > 1e-4f) residual += rivals->weights[k] * rivals->residuals[k];
        signal->result[i] = 2 * (signal->samples[i] / 2 - residual * (signal->sigma / 2));
    }
}

static burnish_volume as_volume_like(double *values, burnish_volume like) {
    return burnish_volume_packed(values, BURNISH_FLOAT64, 1, like.height, like.width, 1);
}

/* The exact solver can leave gaps out, and so finds no jump in a stand-in. Without a `potential`
 * it chooses one. */
static burnish_status fit_steps(call_scope *scope, const signal_mixture *signal,
                                const burnish_edge_potential *potential, step_fit *fit,
                                span progress) {
    const burnish_volume row = {.height = 1, .width = (size_t)signal->length};
    const burnish_volume in = as_volume_like(signal->samples, row);
    const burnish_volume out = as_volume_like(fit->values, row);
    const burnish_image weights = image_view(as_volume_like(signal->weights, row));
    burnish_derived_potential derived;
    burnish_multiquadratic_settings settings;
    burnish_multiquadratic_defaults(&settings);
    settings.potential = potential;
    settings.derived = &derived;
    settings.weights = signal->weights ? &weights : NULL;
    const burnish_status status = burnish_multiquadratic_volume(
        &in, &out, signal->sigma, &settings, NULL, burnish_context_for(scope, progress), NULL);
    if (status != BURNISH_OK) return status;
    fit->stiffness = potential ? INFINITY : derived.curvatures[0];
    fit->least_jump = potential ? 0 : sqrt(derived.offsets[1] / fit->stiffness);
    fit->least_jump = fmax(fit->least_jump, 1e-3 * signal->sigma);
    return BURNISH_OK;
}

static void fit_both_steps(call_scope *scope, signal_mixture *signal, span progress) {
    step_fit *const chosen = signal->steps;
    step_fit *const level = signal->steps + 1;
    chosen->values = TAKE(scope, double, signal->length);
    level->values = TAKE(scope, double, signal->length);
    burnish_require(scope, fit_steps(scope, signal, NULL, chosen, part_of(progress, 0, 0.6)));
    const double penalty = (4 + 1.5 * log((double)signal->length)) * squared(signal->sigma);
    const burnish_edge_potential potts = {(double[]){INFINITY, 0}, (double[]){0, penalty}, 2};
    const burnish_status status = isinf(chosen->stiffness) ? BURNISH_ERROR_TOO_COMPLEX
                                                           : fit_steps(scope, signal, &potts, level,
                                                                       part_of(progress, 0.6, 1));
    if (status == BURNISH_ERROR_TOO_COMPLEX) *level = *chosen;
    else burnish_require(scope, status);
}

static double *weights_of(call_scope *scope, const removal *task, ptrdiff_t channel) {
    if (!task->levels.data && !task->missing.data) return NULL;
    double *const weights = TAKE(scope, double, pixels_in(&task->in));
    FOR (y, task->in.height)
        FOR (x, task->in.width) {
            const bool is_missing =
                task->missing.data && image_value(&task->missing, channel, y, x);
            const double level = level_at(task->levels.data ? &task->levels : NULL, y, x);
            weights[y * (ptrdiff_t)task->in.width + x] = is_missing ? 0 : 1 / squared(level);
        }
    return highest_of(weights, pixels_in(&task->in)) ? weights : NULL;
}

void burnish_smooth_signal(call_scope *scope, const removal *task, double sigma, span progress) {
    const memory_mark mark = scope->memory;
    /* In units of a power of two near sigma, its square is finite. */
    const double scale = ldexp(1, -CLAMP(ilogb(sigma), -1000, 1000));
    FOR (c, task->in.channels) {
        const list samples = burnish_values(scope, channel_view(task->in, c));
        const double *const given = list_of(scope, samples.at, samples.count).at;
        FOR (i, samples.count) samples.at[i] = saturate(given[i] * scale, -1e100, 1e100);
        signal_mixture signal = {.length = samples.count,
                                 .sigma = sigma * scale,
                                 .samples = samples.at,
                                 .result = TAKE(scope, double, samples.count),
                                 .weights = weights_of(scope, task, c)};
        fit_both_steps(scope, &signal, step_of(progress, c, (ptrdiff_t)task->in.channels));
        burnish_for_ranges(scope, mix_piece, &signal, signal.length, PIECE, sizeof(piece_room));
        FOR (i, samples.count)
            signal.result[i] = 2 * (given[i] / 2 + (signal.result[i] - samples.at[i]) / 2 / scale);
        burnish_copy(scope, channel_view(task->out, c), as_volume_like(signal.result, task->in));
        burnish_release_to(scope, mark);
    }
}
