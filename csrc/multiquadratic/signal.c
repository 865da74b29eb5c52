/* An image of one row or one column: the exact solver, and the choice of its potential. */
#include "multiquadratic/signal.h"

#include "multiquadratic/jumps.h"

typedef struct {
    multiquadratic_run *run;
    ptrdiff_t length;
    double *samples, *solution; /* [channel][length] */
    double *weights, heaviest;  /* The same shape, over the heaviest; or NULL and 1. */
    double sigma;
    struct candidate {
        double stiffness, risk;
    } *candidates;
} signal_job;

enum { CANDIDATES = 15, EXCERPTS = 4, EXCERPT_LENGTH = 4096 };
/* In variances. With less, ramps become stairs; with more, steps of one sigma become ramps. */
static const double STAIR_PRICE = 5.5;
static const double SLOPE_CURVATURE = 0.005;
static const double SLOPE_MARGIN = 1.5;

static burnish_status solve_channel(void *job, ptrdiff_t channel, worker *self) {
    const signal_job *const s = job;
    const ptrdiff_t at = channel * s->length;
    chain c = {&s->run->g, working_domain(&s->run->units), self};
    const chain_nodes nodes = {s->length, s->samples + at, s->weights ? s->weights + at : NULL, 1};
    const burnish_status status = burnish_chain_solve(&c, &nodes, s->solution + at);
    burnish_chain_release(&c);
    return status;
}

/* A jump must gain more than pure noise could offer anywhere in the signal. */
static burnish_derived_potential truncated(const signal_job *s, double stiffness) {
    const double jump = (4 + 1.5 * log((double)s->length)) * s->sigma * s->sigma;
    return (burnish_derived_potential){{stiffness, 0}, {0, jump}, 2};
}

static fitted_signal fitted(const signal_job *s, ptrdiff_t at, ptrdiff_t length, const double *fit,
                            const potential *g) {
    return (fitted_signal){.length = length,
                           .samples = s->samples + at,
                           .fit = fit,
                           .weights = s->weights ? s->weights + at : NULL,
                           .variance = s->sigma * s->sigma / s->heaviest,
                           .least_jump = fmax(g->pieces[0].reach, 1e-6 * s->sigma)};
}

/* Mallows' estimate of the error, on a few excerpts: the misfit, plus twice the noise for
 * each degree of freedom. A smooth stretch has 1 / sqrt(1 + 4 stiffness) of them a sample. A jump
 * that noise could have placed pays for the search too, and pays in full unless the fit is a
 * staircase that the samples bear out. */
static burnish_status try_candidate(void *job, ptrdiff_t index, worker *self) {
    const signal_job *const s = job;
    /* The first leaves the signal as it is. */
    const double stiffness = index == CANDIDATES - 1 ? INFINITY
                             : index                 ? 0.1 * pow(3.5, (double)index - 3)
                                                     : 1e-20;
    const burnish_derived_potential derived = truncated(s, stiffness);
    const burnish_edge_potential given = view_derived(&derived);
    const bool whole = s->length <= EXCERPTS * EXCERPT_LENGTH;
    const ptrdiff_t length = whole ? s->length : EXCERPT_LENGTH, channels = s->run->channels;
    potential g;
    chain c = {&g, working_domain(&s->run->units), self, .allowance = 32};
    double *x = NULL, risk = 0;
    burnish_status status;
    TRY(burnish_potential_prepare(&g, &given, 1, s->heaviest, RIGID));
    TRY_ALLOCATE(x, length);
    for (ptrdiff_t k = 0; k < (whole ? MIN(channels, EXCERPTS) : EXCERPTS); k++) {
        const ptrdiff_t at = k % channels * s->length + (s->length - length) / (EXCERPTS - 1) * k;
        const chain_nodes nodes = {length, s->samples + at, s->weights ? s->weights + at : NULL, 1};
        TRY(burnish_chain_solve(&c, &nodes, x));
        const fitted_signal fit = fitted(s, at, length, x, &g);
        const bool is_level = g.rigid && burnish_is_level_between_jumps(&fit);
        const double variance = s->sigma * s->sigma;
        const double jump_price = is_level ? STAIR_PRICE * variance : derived.offsets[1];
        for (ptrdiff_t i = 0; i < length; i++) {
            const double weight = s->heaviest * (nodes.weights ? nodes.weights[i] : 1);
            const double residual = x[i] - nodes.targets[i];
            const double step = i > 0 ? fabs(x[i] - x[i - 1]) : 0;
            double price = 2 * variance * sqrt(weight / (weight + 4 * stiffness));
            if (step > fit.least_jump)
                price = step * step > 16 * derived.offsets[1] ? 2 * variance : price + jump_price;
            risk += weight * residual * residual + price;
        }
    }
cleanup:
    s->candidates[index] = (struct candidate){stiffness, status == BURNISH_OK ? risk : INFINITY};
    burnish_free(x);
    burnish_free(g.pieces);
    burnish_chain_release(&c);
    return status == BURNISH_ERROR_TOO_COMPLEX ? BURNISH_OK : status;
}

static burnish_status choose_stiffness(signal_job *s, double *stiffness) {
    struct candidate candidates[CANDIDATES];
    s->candidates = candidates;
    const burnish_status status = burnish_parallel(s->run->crew, try_candidate, s, CANDIDATES, 0.1);
    s->candidates = NULL;
    if (status != BURNISH_OK) return status;
    int best = 0;
    for (int i = 1; i < CANDIDATES; i++)
        best = candidates[i].risk < candidates[best].risk ? i : best;
    *stiffness = candidates[best].stiffness;
    return BURNISH_OK;
}

static burnish_status solve_with(signal_job *s, const burnish_edge_potential *given, double scale) {
    multiquadratic_run *const run = s->run;
    burnish_free(run->g.pieces);
    const burnish_status status =
        burnish_potential_prepare(&run->g, given, scale, s->heaviest, RIGID);
    if (status != BURNISH_OK) return status;
    return burnish_parallel(run->crew, solve_channel, s, run->channels,
                            burnish_team_remaining(run->crew));
}

/* Where the fit breaks on a steep slope, a middle piece takes the steps up to that size. It is
 * nearly flat, so the fit hardly changes, but only larger steps count as jumps. */
static burnish_status spare_slopes(signal_job *s, burnish_derived_potential *derived) {
    double steepest = 0;
    FOR (c, s->run->channels) {
        const ptrdiff_t at = c * s->length;
        const fitted_signal fit = fitted(s, at, s->length, s->solution + at, &s->run->g);
        if (!s->run->g.rigid || !burnish_is_level_between_jumps(&fit))
            steepest = fmax(steepest, SLOPE_MARGIN * burnish_largest_false_jump(&fit));
    }
    const double stiffness = derived->curvatures[0];
    if (!steepest || stiffness <= SLOPE_CURVATURE) return BURNISH_OK;
    const double price = derived->offsets[1];
    /* On slopes of many sigmas a sample, the middle piece must still cost little. */
    const double curvature = fmin(SLOPE_CURVATURE, price / (steepest * steepest));
    const burnish_derived_potential plain = *derived;
    *derived = (burnish_derived_potential){
        {stiffness, curvature, 0}, {0, price, price + curvature * steepest * steepest}, 3};
    burnish_edge_potential given = view_derived(derived);
    const burnish_status status = solve_with(s, &given, 1);
    if (status != BURNISH_ERROR_TOO_COMPLEX) return status;
    *derived = plain;
    given = view_derived(derived);
    return solve_with(s, &given, 1);
}

static burnish_status load_weights(signal_job *s) {
    const ptrdiff_t count = s->length * s->run->channels;
    burnish_status status;
    TRY_ALLOCATE(s->weights, count);
    s->heaviest = 0;
    for (ptrdiff_t c = 0; c < s->run->channels; c++)
        burnish_load_doubles(AS_VOLUME(s->run->settings.weights), c, 1, 0,
                             s->weights + c * s->length);
    for (ptrdiff_t i = 0; i < count; i++) {
        if (!is_non_negative(s->weights[i])) return BURNISH_ERROR_PARAMETER;
        s->heaviest = MAX(s->heaviest, s->weights[i]);
    }
    if (s->heaviest == 0) return BURNISH_ERROR_PARAMETER;
    for (ptrdiff_t i = 0; i < count; i++) s->weights[i] /= s->heaviest;
cleanup:
    return status;
}

static double energy_of(const signal_job *s) {
    double energy = 0;
    for (ptrdiff_t start = 0; start < s->length * s->run->channels; start += s->length)
        for (ptrdiff_t i = start; i < start + s->length; i++) {
            const double residual = s->solution[i] - s->samples[i];
            energy += (s->weights ? s->weights[i] : 1) * residual * residual;
            if (i > start) energy += potential_at(&s->run->g, s->solution[i] - s->solution[i - 1]);
        }
    return caller_energy(s->run, energy * s->heaviest);
}

burnish_status burnish_multiquadratic_signal(multiquadratic_run *run, double sigma,
                                             burnish_derived_potential *derived) {
    const working_units *const units = &run->units;
    signal_job s = {run, run->height * run->width, .heaviest = 1, .sigma = sigma};
    burnish_status status;
    TRY_ALLOCATE(s.samples, s.length * run->channels);
    TRY_ALLOCATE(s.solution, s.length * run->channels);
    if (run->settings.weights) TRY(load_weights(&s));
    for (ptrdiff_t c = 0; c < run->channels; c++)
        burnish_load_doubles(run->input, c, units->scale, units->shift[c],
                             s.samples + c * s.length);

    if (run->settings.potential) {
        TRY(solve_with(&s, run->settings.potential, units->scale));
    } else {
        double stiffness;
        TRY(choose_stiffness(&s, &stiffness));
        do { /* The excerpts may have missed a stretch that is too complex for this stiffness. */
            *derived = truncated(&s, stiffness);
            const burnish_edge_potential given = view_derived(derived);
            status = solve_with(&s, &given, 1);
            stiffness = MIN(stiffness, 1e5) / 16;
        } while (status == BURNISH_ERROR_TOO_COMPLEX && stiffness > 1e-3);
        TRY(status);
        TRY(spare_slopes(&s, derived));
    }
    for (ptrdiff_t c = 0; c < run->channels; c++)
        burnish_store_doubles(run->output, c, units->scale, units->shift[c],
                              s.solution + c * s.length);
    report_step(run->report, report_wants_energy(run->report) ? energy_of(&s) : 0);
cleanup:
    burnish_free(s.samples);
    burnish_free(s.solution);
    burnish_free(s.weights);
    return status;
}
