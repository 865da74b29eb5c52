/* The one-call denoiser. */
#include "denoise/remove.h"
#include "denoise/tiles.h"
#include "estimate/estimate.h"
#include "gaps/fill_values.h"
#include "gaps/stand_ins.h"

typedef struct {
    const burnish_volume *input, *output;
    burnish_denoise_settings settings;
} denoise_call;

/* Without `noise`, the settings give a sigma, and the tile shows the rest by itself. Fill values
 * take no part, and come back as they were. */
static void denoise_tile(call_scope *scope, removal task, const burnish_denoise_settings *settings,
                         const burnish_noise *noise, span progress) {
    const burnish_volume given = task.in;
    burnish_noise found;
    if (!noise) {
        const noise_sample sample = burnish_sample_of(scope, given);
        found = burnish_measure_noise(scope, sample, settings->kind, settings->sigma).noise;
    }
    task.missing = burnish_undeclared_gaps(scope, given);
    if (task.missing.data) {
        task.in = burnish_empty_like(scope, given, given.channels, given.type);
        burnish_copy(scope, task.in, given);
        burnish_fill_gaps(scope, task.in, task.missing, FILL_BY_MEDIAN);
    }
    burnish_remove_noise(scope, task, noise ? *noise : found, progress);
    if (!task.missing.data) return;
    FOR (c, given.channels)
        FOR (y, given.height)
            FOR (x, given.width)
                if (image_value(&task.missing, c, y, x))
                    image_set(&task.out, c, y, x, image_value(&given, c, y, x));
}

static void denoise(call_scope *scope, void *job) {
    const denoise_call *const call = job;
    const burnish_denoise_settings *const settings = &call->settings;
    const burnish_volume in = *call->input;
    sample_summary *const summaries = TAKE(scope, sample_summary, in.channels);
    burnish_require(scope, burnish_image_summarize(&in, scope->crew, summaries));
    const burnish_noise *noise = settings->noise;
    burnish_noise measured;
    if (!noise && settings->sigma < 0) {
        measured =
            burnish_measure_noise(scope, burnish_sample_of(scope, in), settings->kind, -1).noise;
        noise = &measured;
    }

    const ptrdiff_t height = (ptrdiff_t)in.height;
    const ptrdiff_t width = (ptrdiff_t)in.width;
    const tile_grid grid = burnish_tile_grid(height, width, (ptrdiff_t)in.channels, TILE_SIDE,
                                             burnish_denoise_halo(settings));
    const ptrdiff_t tiles = grid.down * grid.across;
    const memory_mark mark = scope->memory;
    FOR (i, tiles) {
        const ptrdiff_t row = i / grid.across;
        const ptrdiff_t column = i % grid.across;
        const rectangle own = {
            tile_start(row, grid.down, height), tile_start(row + 1, grid.down, height),
            tile_start(column, grid.across, width), tile_start(column + 1, grid.across, width)};
        const rectangle wide = {MAX(own.top - grid.halo, 0), MIN(own.bottom + grid.halo, height),
                                MAX(own.left - grid.halo, 0), MIN(own.right + grid.halo, width)};
        removal task = {.in = box_view(in, wide),
                        .out = *call->output,
                        .where = {{wide.top, wide.left}, {height, width}},
                        .quality = settings->quality,
                        .strength = settings->strength,
                        .keeps_flux = settings->keep_flux,
                        .findings = &(removal_findings){0}};
        if (tiles > 1) task.out = burnish_empty_like(scope, task.in, in.channels, task.out.type);
        denoise_tile(scope, task, settings, noise, step_of((span){0, 1}, i, tiles));
        const rectangle inside = {own.top - wide.top, own.bottom - wide.top, own.left - wide.left,
                                  own.right - wide.left};
        if (tiles > 1)
            burnish_copy(scope, box_view(*call->output, own), box_view(task.out, inside));
        burnish_release_to(scope, mark);
    }
}

void burnish_denoise_defaults(burnish_denoise_settings *settings) {
    if (settings) *settings = (burnish_denoise_settings){.strength = 1, .sigma = -1};
}

/* Whether a description gives its main part. */
static bool is_complete(const burnish_noise *noise) {
    switch (noise->kind) {
    case BURNISH_NOISE_CORRELATED: return noise->spectrum.count || noise->correlation.count;
    case BURNISH_NOISE_SPECKLE: return noise->looks || noise->curves.count;
    default: return true;
    }
}

static burnish_status check(const burnish_denoise_settings *settings) {
    if ((unsigned)settings->quality > BURNISH_BEST || !is_non_negative(settings->strength))
        return BURNISH_ERROR_PARAMETER;
    if (settings->noise)
        return is_complete(settings->noise) ? burnish_noise_check(settings->noise)
                                            : BURNISH_ERROR_PARAMETER;
    if (!is_kind(settings->kind) || !isfinite(settings->sigma)) return BURNISH_ERROR_PARAMETER;
    const bool takes_sigma = settings->kind <= BURNISH_NOISE_GAUSSIAN ||
                             settings->kind == BURNISH_NOISE_RICIAN || is_impulses(settings->kind);
    return settings->sigma < 0 || takes_sigma ? BURNISH_OK : BURNISH_ERROR_PARAMETER;
}

burnish_status burnish_denoise(const burnish_image *input, const burnish_image *output,
                               const burnish_denoise_settings *settings,
                               const burnish_context *context) {
    denoise_call call = {AS_VOLUME(input), AS_VOLUME(output)};
    if (settings) call.settings = *settings;
    else burnish_denoise_defaults(&call.settings);
    burnish_status status = burnish_image_check_pair(call.input, call.output);
    if (status == BURNISH_OK) status = check(&call.settings);
    return status == BURNISH_OK ? burnish_in_scope(denoise, &call, context) : status;
}
