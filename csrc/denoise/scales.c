#include "denoise/scales.h"

#include "denoise/linear.h"

enum { LEAST_SIDE = 32, TAPS = 12, FREQUENCIES = 64 };
static const double ROLL_OFF = 0.175;

typedef struct {
    denoiser base;
    const denoiser *coarser;
    polyphase_filter
        halving; /* Values double, so that white noise stays white and keeps its level. */
    polyphase_filter doubling; /* Without the highest frequencies, which halving folded. */
} pyramid_level;

/* A short filter whose power falls by half at `edge` of the highest frequency. Its sum is 1. */
static void low_pass(double edge, double taps[TAPS]) {
    FOR (k, TAPS / 2) {
        const double place = (double)k - (TAPS - 1) / 2.0;
        taps[k] = 0;
        FOR (i, FREQUENCIES) {
            const double frequency = ((double)i + 0.5) / FREQUENCIES;
            const double gain = sin(PI / 4 * saturate(1 + (edge - frequency) / ROLL_OFF, 0, 2));
            taps[k] += gain * cos(PI * place * frequency);
        }
        taps[k] *= sqrt(cos(PI * place / (TAPS + 4)));
        taps[TAPS - 1 - k] = taps[k];
    }
    const double sum = TAPS * mean_of(taps, TAPS);
    FOR (k, TAPS) taps[k] /= sum;
}

static planes half_of(call_scope *scope, planes image) {
    return new_planes(scope, image.channels, image.depth, ceil_div(image.height, 2),
                      ceil_div(image.width, 2));
}

static void run_level(call_scope *scope, const denoiser *self, denoising job) {
    const pyramid_level *const level = (const pyramid_level *)self;
    if (MIN(job.in.height, job.in.width) < LEAST_SIDE) {
        run_denoiser(scope, self->inner, job);
        return;
    }
    denoising small = {.sigma = job.sigma, .progress = part_of(job.progress, 0, 0.25)};
    small.in = half_of(scope, job.in);
    small.out = half_of(scope, job.in);
    burnish_resample(scope, small.in, &level->halving, job.in);
    if (job.levels.data) {
        small.levels = half_of(scope, job.levels);
        burnish_copy(scope, volume_of(small.levels), burnish_site_view(volume_of(job.levels), 0));
    }
    run_denoiser(scope, level->coarser, small);
    job.progress = part_of(job.progress, 0.25, 1);
    run_denoiser(scope, self->inner, job);
    burnish_resample(scope, small.in, &level->halving, job.out);
    burnish_add(scope, small.out, small.out, -1, small.in);
    const planes change = planes_like(scope, channel_of(job.out, 0));
    FOR (c, job.out.channels) {
        burnish_resample(scope, change, &level->doubling, channel_of(small.out, c));
        burnish_add(scope, channel_of(job.out, c), channel_of(job.out, c), 0.5f, change);
    }
}

const denoiser *burnish_multiscale(call_scope *scope, const denoiser *inner, int halvings) {
    double down[TAPS];
    double up[TAPS];
    low_pass(0.5, down);
    low_pass(0.36, up);
    pyramid_level level = {
        .base = {run_level, inner},
        .coarser = inner,
        .halving = {.up = 1, .down = 2, .length = TAPS, .first = {1 - TAPS / 2}},
        .doubling = {.up = 2, .down = 1, .length = TAPS / 2, .first = {-TAPS / 4, 1 - TAPS / 4}},
    };
    FOR (k, TAPS) {
        level.halving.taps[0][k] = (float)(sqrt(2) * down[k]);
        level.doubling.taps[k % 2][k / 2] = (float)(2 * up[k]);
    }
    pyramid_level *const levels = TAKE(scope, pyramid_level, halvings);
    FOR (i, halvings) {
        levels[i] = level;
        level.coarser = &levels[i].base;
    }
    return level.coarser;
}
