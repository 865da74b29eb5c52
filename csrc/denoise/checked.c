#include "denoise/checked.h"

#include "check/residual.h"

/* More strength asks for a smoother result. Less does not make the noise any weaker. */
static void check_channel(call_scope *scope, const removal *task, ptrdiff_t channel, curve noise,
                          double gain) {
    residual_source source = {.observed = channel_view(task->in, channel),
                              .estimate = channel_view(task->out, channel),
                              .levels = task->levels,
                              .noise = noise};
    if (task->missing.data) source.missing = channel_view(task->missing, channel);
    const double strength = saturate(task->strength, 1, 1e6);
    const double ratio = burnish_check_residual(scope, source, gain * strength);
    task->findings->residual = fmax(task->findings->residual, ratio * strength);
}

void burnish_check_removal(call_scope *scope, const removal *task, curve noise) {
    FOR (c, task->in.channels) {
        if (is_level(&noise)) {
            const burnish_volume some = burnish_thinned(channel_view(task->in, c), 16);
            noise.origin = burnish_typical(scope, some);
        }
        check_channel(scope, task, c, noise, 1);
    }
}

typedef struct {
    denoiser base;
    removal like;
    const curve *curves;
    double gain;
} checking;

static void run_checked(call_scope *scope, const denoiser *self, denoising job) {
    const checking *const stage = (const checking *)self;
    run_denoiser(scope, self->inner, job);
    removal task = stage->like;
    task.in = volume_of(job.in);
    task.out = volume_of(job.out);
    task.levels = volume_of(job.levels);
    task.missing.data = NULL;
    FOR (c, job.in.channels) {
        curve noise = stage->curves[c];
        noise.origin = 0;
        noise.unit = 1;
        check_channel(scope, &task, c, noise, stage->gain);
    }
}

/* The strength of the lowest frequencies. A channel holds an equal share of each table's power. */
static double low_frequency_gain(burnish_tables tables) {
    running_mean power = {0};
    FOR (c, tables.count) add_to_mean(&power, squared(fmin(*tables.tables[c].values, 1e12)), 1);
    return tables.count ? fmax(sqrt(mean_so_far(power)), 1e-6) : 1;
}

const denoiser *burnish_checked(call_scope *scope, const denoiser *inner, const removal *task,
                                const burnish_noise *noise, const curve *curves) {
    checking *const stage = TAKE(scope, checking, 1);
    *stage =
        (checking){{run_checked, inner}, *task, curves, low_frequency_gain(noise->correlation)};
    return &stage->base;
}
