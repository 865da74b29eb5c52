#include "denoise/light.h"

#include "denoise/linear.h"

typedef struct {
    denoiser base;
    const curve *curves;
    double gamma, speckle_mean;
} mean_correction;

typedef struct {
    const curve *noise;
    float *values;
    const float *levels;
    double gamma;
} gamma_bias;

/* A tone curve lowers a value's mean by (gamma - 1) sigma^2 / (2 value). Within a sigma or two of
 * black, the cut at zero lifts it instead. That part was fitted on a simulated sensor. */
static void lift_range(const void *job, ptrdiff_t first, ptrdiff_t end, void *scratch) {
    (void)scratch;
    const gamma_bias bias = *(const gamma_bias *)job;
    const double black = to_units(bias.noise, 0);
    const double constant = is_level(bias.noise) ? sqrt(*bias.noise->variances) : 0;
    for (ptrdiff_t i = first; i < end; i++) {
        const double value = bias.values[i];
        const double by_tone = constant ? constant : sqrt(burnish_variance(bias.noise, value));
        const double sigma = by_tone * (bias.levels ? bias.levels[i] : 1);
        const double height = value > black ? (value - black) / sigma : 0;
        const double lift = (bias.gamma - 1) / 2 * (height - 1) / (height * height + 0.3);
        bias.values[i] += (float)(sigma * MAX(lift, -0.35 * height));
    }
}

static void run_corrected(call_scope *scope, const denoiser *self, denoising job) {
    const mean_correction *const stage = (const mean_correction *)self;
    run_denoiser(scope, self->inner, job);
    if (stage->speckle_mean) { /* Its units begin at zero. */
        burnish_add(scope, job.out, job.out, (float)(1 / stage->speckle_mean - 1), job.out);
        return;
    }
    FOR (c, job.out.channels) {
        const gamma_bias bias = {stage->curves + c, channel_of(job.out, c).data, job.levels.data,
                                 stage->gamma};
        burnish_for_ranges(scope, lift_range, &bias, job.out.size, SAMPLES_A_TASK, 0);
    }
}

const denoiser *burnish_with_light_kept(call_scope *scope, const denoiser *inner,
                                        const burnish_noise *noise, const curve *curves) {
    const bool is_amplitude =
        noise->kind == BURNISH_NOISE_SPECKLE && noise->amplitude && !noise->curves.count;
    if (!is_amplitude && noise->gamma <= 1) return inner;
    mean_correction *const stage = TAKE(scope, mean_correction, 1);
    *stage = (mean_correction){{run_corrected, inner}, curves, noise->gamma};
    if (is_amplitude) stage->speckle_mean = burnish_amplitude_mean(noise->looks);
    return &stage->base;
}
