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

const method_case method_cases[] = {
    {"diffusivity", diffusivity, DEFAULTS, 1e-4},
    {"diffusivity, total variation", diffusivity, TOTAL_VARIATION, 1e-4},
    {"diffusivity, power", diffusivity, POWER, 1e-3},
    {"diffusivity, curvature", diffusivity, CURVATURE, 1e-2},
    {"diffusivity, guided", diffusivity, GUIDED, 1e-4},
    {"multiquadratic", multiquadratic, BURNISH_SOLVER_AUTO, 0.05}, /* Rounding can flip a piece. */
    {"multiquadratic, sweeps", multiquadratic, BURNISH_SOLVER_GAUSS_SEIDEL, 1e-4},
    {"multiquadratic, Potts", multiquadratic, POTTS, 1e-4},
};
const int method_case_count = sizeof method_cases / sizeof *method_cases;
