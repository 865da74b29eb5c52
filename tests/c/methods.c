/* Each method, in variants that between them reach all of its kernels. */
#include "support.h"

enum { DEFAULTS, TOTAL_VARIATION, POWER, CURVATURE, GUIDED };

static burnish_status diffusivity(const burnish_image *in, const burnish_image *out, int variant,
                                  const burnish_context *context, burnish_report *report) {
    if (variant == DEFAULTS) return burnish_diffusivity(in, out, 20, NULL, context, report);
    burnish_diffusivity_settings settings;
    burnish_diffusivity_defaults(&settings);
    settings.tolerance = 0;
    settings.max_iterations = variant == CURVATURE ? 3 : 26;
    settings.q = variant == TOTAL_VARIATION ? 1 : 2;
    settings.p = variant == POWER ? 0.7 : 1;
    settings.curvature_exponent = variant == CURVATURE;
    settings.guide = settings.initial = variant == GUIDED ? in : NULL;
    return burnish_diffusivity(in, out, 20, &settings, context, report);
}

enum { POTTS = BURNISH_SOLVER_REWEIGHTED + 1 };

static burnish_status multiquadratic(const burnish_image *in, const burnish_image *out, int variant,
                                     const burnish_context *context, burnish_report *report) {
    const burnish_edge_potential flexible = {(double[]){2, 0.4, 0}, (double[]){0, 900, 1800}, 3};
    const burnish_edge_potential potts = {(double[]){INFINITY, 0}, (double[]){0, 2000}, 2};
    burnish_multiquadratic_settings settings;
    burnish_multiquadratic_defaults(&settings);
    if (variant != BURNISH_SOLVER_AUTO) settings.potential = variant == POTTS ? &potts : &flexible;
    settings.solver = variant == POTTS ? BURNISH_SOLVER_SPLIT : (burnish_solver)variant;
    settings.max_iterations = settings.split_steps = 2;
    return burnish_multiquadratic(in, out, 20, &settings, context, report);
}

enum { RANDOM_VALUED = BURNISH_REGULARIZER_TV + 1, HOLE, MEDIAN };

static burnish_status impulse(const burnish_image *in, const burnish_image *out, int variant,
                              const burnish_context *context, burnish_report *report) {
    if (variant == MEDIAN) return burnish_adaptive_median(in, out, 7, context);
    burnish_impulse_settings settings;
    burnish_impulse_defaults(&settings);
    settings.max_iterations = 2;
    if (variant < RANDOM_VALUED) settings.regularizer = (burnish_regularizer)variant;
    if (variant == RANDOM_VALUED) settings.noise = BURNISH_RANDOM_IMPULSE;
    uint8_t stripe[1024] = {0};
    memset(stripe + 4, 1, 18);
    burnish_image mask = {stripe, BURNISH_UINT8, .column_stride = 1};
    if (variant == HOLE && in) {
        mask.height = in->height, mask.width = in->width, mask.channels = in->channels;
        settings.mask = &mask;
    }
    return burnish_impulse(in, out, &settings, context, report);
}

static burnish_status non_local(const burnish_image *in, const burnish_image *out, int passes,
                                const burnish_context *context, burnish_report *report) {
    if (passes == 2) return burnish_non_local(in, out, 20, NULL, context, report);
    const burnish_non_local_settings settings = {passes, 11, 22, 9, .initial = in};
    return burnish_non_local(in, out, 20, &settings, context, report);
}

static int pull_to_gray(const float *estimate, float *gradient, double *value, void *user) {
    const burnish_image *const image = user;
    *value = 0;
    for (size_t i = 0; i < image->height * image->width * image->channels; i++) {
        gradient[i] = estimate[i] - 128;
        *value += gradient[i] * gradient[i] / 2;
    }
    return 0;
}

enum { OWN_MISFIT = 1 };

static burnish_status ordering(const burnish_image *in, const burnish_image *out, int variant,
                               const burnish_context *context, burnish_report *report) {
    burnish_patch_ordering_settings settings;
    burnish_patch_ordering_defaults(&settings);
    settings.tile_size = 48;
    settings.max_iterations = 7;
    if (variant == OWN_MISFIT) {
        settings.patch_size = 15, settings.tile_size = 16, settings.rounds = 2, settings.high = 255;
        settings.misfit = pull_to_gray, settings.user = (void *)in;
    }
    return burnish_patch_ordering(in, out, 20, &settings, context, report);
}

/* Writes each pixel's place in the tour, so that tours can be compared as images. */
static burnish_status tour(const burnish_image *in, const burnish_image *out, int variant,
                           const burnish_context *context, burnish_report *report) {
    (void)variant, (void)report;
    static size_t order[300 * 270];
    burnish_status status = burnish_image_check_pair(AS_VOLUME(in), AS_VOLUME(out));
    if (status == BURNISH_OK) status = burnish_order_patches(in, order, NULL, context);
    for (size_t i = 0; status == BURNISH_OK && i < in->height * in->width * in->channels; i++) {
        const size_t step = i / in->channels, pixel = order[step];
        image_set(AS_VOLUME(out), (ptrdiff_t)(i % in->channels), (ptrdiff_t)(pixel / in->width),
                  (ptrdiff_t)(pixel % in->width), (double)(step % 256));
    }
    return status;
}

static burnish_status denoise(const burnish_image *in, const burnish_image *out, int variant,
                              const burnish_context *context, burnish_report *report) {
    (void)report;
    const burnish_denoise_settings settings = {BURNISH_FAST, 1, -1, (burnish_noise_kind)variant};
    return burnish_denoise(in, out, &settings, context);
}

const method_case method_cases[] = {
    {"diffusivity", diffusivity, DEFAULTS, 1e-4},
    {"diffusivity, total variation", diffusivity, TOTAL_VARIATION, 1e-4},
    {"diffusivity, power", diffusivity, POWER, 1e-3},
    {"diffusivity, curvature", diffusivity, CURVATURE, 1e-2},
    {"diffusivity, guided", diffusivity, GUIDED, 1e-4},
    {"multiquadratic", multiquadratic, BURNISH_SOLVER_AUTO, 0.05}, /* Rounding can flip a piece. */
    {"multiquadratic, sweeps", multiquadratic, BURNISH_SOLVER_GAUSS_SEIDEL, 1e-4},
    {"multiquadratic, Potts", multiquadratic, POTTS, 1e-4},
    {"impulse", impulse, BURNISH_REGULARIZER_STEERED, 1e-2},
    {"impulse, abs", impulse, BURNISH_REGULARIZER_ABS, 1e-4},
    {"impulse, total variation", impulse, BURNISH_REGULARIZER_TV, 1e-4},
    {"impulse, random values", impulse, RANDOM_VALUED, 2}, /* Rounding can flip a flag. */
    {"inpainting", impulse, HOLE, 0.1},
    {"adaptive median", impulse, MEDIAN, 1e-4},
    {"denoise", denoise, BURNISH_NOISE_AUTO, 2},
    {"denoise, correlated", denoise, BURNISH_NOISE_CORRELATED, 0.1},
    {"denoise, Rician", denoise, BURNISH_NOISE_RICIAN, 2},
    {"denoise, photons", denoise, BURNISH_NOISE_POISSON, 0.1},
    /* Rounding can change a group or a tour. */
    {"non-local", non_local, 2, 1, true},
    {"non-local, progressive", non_local, 3, 1, true},
    {"patch ordering", ordering, DEFAULTS, 3, true},
    {"patch ordering, own misfit", ordering, OWN_MISFIT, 3, true},
    {"tour", tour, DEFAULTS, 255, true},
};
const int method_case_count = sizeof method_cases / sizeof *method_cases;
