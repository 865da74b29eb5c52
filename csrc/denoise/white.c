#include "denoise/white.h"

#include "denoise/flat.h"
#include "denoise/quality.h"
#include "denoise/signal.h"

static const double SOFT_DETAIL = 0.45;

static const burnish_volume *if_any(const burnish_volume *volume) {
    return volume->data ? volume : NULL;
}

void burnish_remove_white(call_scope *scope, const removal *task, double sigma, span progress) {
    const burnish_depth_settings maps = {.levels = if_any(&task->levels)};
    const burnish_context *const context = burnish_context_for(scope, progress);
    burnish_status status = BURNISH_OK;
    if (sigma == 0) {
        burnish_copy(scope, task->out, task->in);
    } else if (task->in_depth) {
        if (task->in_depth(&task->in, &task->out, sigma, maps.levels, context, task->user))
            status = BURNISH_CANCELLED;
    } else if (is_line(&task->in)) {
        burnish_smooth_signal(scope, task, sigma, progress);
    } else {
        const white_method method = {.quality = task->quality};
        status = burnish_remove_white_noise(&task->in, &task->out, sigma, method, &maps, context);
        if (status == BURNISH_OK && task->quality == BURNISH_BEST && !maps.levels)
            burnish_mix_flat_fit(scope, task->in, task->out, sigma, part_of(progress, 1, 1));
    }
    burnish_require(scope, status);
}

typedef struct {
    denoiser base;
    removal like;
    burnish_tables tables;
} by_quality;

static void run_by_quality(call_scope *scope, const denoiser *self, denoising job) {
    removal task = ((const by_quality *)self)->like;
    task.in = volume_of(job.in);
    task.out = volume_of(job.out);
    task.levels = volume_of(job.levels);
    task.missing.data = NULL;
    burnish_remove_white(scope, &task, job.sigma, job.progress);
}

const denoiser *burnish_white_denoiser(call_scope *scope, const removal *task) {
    by_quality *const stage = TAKE(scope, by_quality, 1);
    *stage = (by_quality){{run_by_quality}, *task};
    return &stage->base;
}

static void run_by_columns(call_scope *scope, const denoiser *self, denoising job) {
    const burnish_tables tables = ((const by_quality *)self)->tables;
    FOR (c, job.in.channels) {
        denoising column = job;
        column.in = channel_of(job.in, c);
        column.out = channel_of(job.out, c);
        column.progress = step_of(job.progress, c, job.in.channels);
        if (tables.count)
            column.sigma *= saturate(*tables.tables[(size_t)c % tables.count].values, 1e-6, 1e12);
        run_by_quality(scope, self, column);
    }
}

const denoiser *burnish_signal_denoiser(call_scope *scope, const removal *task,
                                        burnish_tables tables) {
    by_quality *const stage = TAKE(scope, by_quality, 1);
    *stage = (by_quality){{run_by_columns}, *task, tables};
    return &stage->base;
}

/* The planes of a volume are smoothed together, with the strength of a single one. */
static void run_local(call_scope *scope, const denoiser *self, denoising job) {
    (void)self;
    const burnish_volume in = volume_of(job.in);
    const burnish_volume out = volume_of(job.out);
    const burnish_volume levels = volume_of(job.levels);
    const burnish_depth_settings maps = {.levels = if_any(&levels)};
    const white_method method = {BURNISH_FAST, ITERATE_DETAIL};
    const double sigma = job.sigma * (in.depth > 1 ? sqrt(1.5) : 1);
    const burnish_context *const context = burnish_context_for(scope, job.progress);
    burnish_require(scope, burnish_remove_white_noise(&in, &out, sigma, method, &maps, context));
}

const denoiser *burnish_local_denoiser(void) {
    static const denoiser local = {run_local};
    return &local;
}

typedef struct {
    denoiser base;
    burnish_non_local_settings settings;
    bool is_for_soft_scenes;
} by_patches;

/* Smaller, closer groups from further away gain 0.04 dB on speckled tuning crops. */
static void adapt_to_soft_scenes(burnish_non_local_settings *settings) {
    settings->group_size = MAX(settings->group_size - 8, 24);
    settings->step--;
    settings->search_radius = MIN(settings->search_radius + 8, 32);
    if (settings->detail < SOFT_DETAIL) {
        settings->detail = SOFT_DETAIL;
        settings->patch_size = MAX(settings->patch_size, 6);
    }
}

static void run_by_patches(call_scope *scope, const denoiser *self, denoising job) {
    const by_patches *const stage = (const by_patches *)self;
    const burnish_volume in = volume_of(job.in);
    const burnish_volume out = volume_of(job.out);
    const burnish_volume levels = volume_of(job.levels);
    const burnish_depth_settings maps = {.levels = if_any(&levels)};
    burnish_non_local_settings settings = stage->settings;
    if (stage->is_for_soft_scenes) {
        burnish_require(scope, burnish_non_local_resolve_volume(&settings, &maps, &in, job.sigma));
        adapt_to_soft_scenes(&settings);
    }
    const burnish_context *const context = burnish_context_for(scope, job.progress);
    burnish_require(
        scope, burnish_non_local_volume(&in, &out, job.sigma, &settings, &maps, context, NULL));
}

const denoiser *burnish_patch_denoiser(call_scope *scope, burnish_non_local_settings settings) {
    by_patches *const stage = TAKE(scope, by_patches, 1);
    *stage = (by_patches){{run_by_patches}, settings};
    return &stage->base;
}

const denoiser *burnish_nearly_white_denoiser(call_scope *scope, const removal *task) {
    if (task->in_depth || task->quality == BURNISH_FAST) return burnish_white_denoiser(scope, task);
    const burnish_non_local_settings settings = {.passes = task->quality == BURNISH_BEST ? 4 : 2};
    by_patches *const stage = TAKE(scope, by_patches, 1);
    *stage = (by_patches){{run_by_patches}, settings, .is_for_soft_scenes = true};
    return &stage->base;
}
