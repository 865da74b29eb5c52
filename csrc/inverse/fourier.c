/* Plans for the Fourier kernels, and their work shared among threads. */
#include "inverse/kernels.h"

enum { TASK_COLUMNS = 4 * ELEMENT, TASK_ELEMENTS = 2048 };

static void close_plan(fourier_plan *plan) {
    burnish_free(plan->twiddles);
    burnish_free(plan->places);
}

static burnish_status open_plan(fourier_plan *plan, ptrdiff_t length) {
    static const int RADICES[] = {4, 2, 3, 5};
    *plan = (fourier_plan){.length = length};
    ptrdiff_t rest = length;
    for (int i = 0; i < 4; i++)
        for (; rest > 1 && rest % RADICES[i] == 0; rest /= RADICES[i])
            plan->radices[plan->stages++] = RADICES[i];
    if (rest != 1 || length > INT32_MAX) return BURNISH_ERROR_SIZE;

    burnish_status status;
    TRY_ALLOCATE(plan->twiddles, 2 * length);
    TRY_ALLOCATE(plan->places, length + 1);
    /* In double precision, turning step by step stays far within a float's rounding. */
    const double c = cos(2 * PI / (double)length), s = -sin(2 * PI / (double)length);
    double re = 1, im = 0;
    for (ptrdiff_t k = 0; k < length; k++) {
        plan->twiddles[2 * k] = (float)re, plan->twiddles[2 * k + 1] = (float)im;
        const double next = c * re - s * im;
        im = c * im + s * re, re = next;
    }
    /* A frequency's digits, reversed. One more place stands for the frequency -0. */
    plan->places[0] = plan->places[length] = 0;
    for (ptrdiff_t stage = 0, known = 1; stage < plan->stages; stage++) {
        const ptrdiff_t more = known * plan->radices[stage], span = length / more;
        for (ptrdiff_t k = known; k < more; k++)
            plan->places[k] = plan->places[k - known] + (int32_t)span;
        known = more;
    }
cleanup:
    return status;
}

typedef struct {
    const fourier_kernels *kernels;
    fourier_plan plan;
    const planes *image, *factors;
    const half_spectra *spectra;
    bool backward;
    ptrdiff_t columns, parts;
} column_job;

static burnish_status transform_columns(void *job, ptrdiff_t index, worker *self) {
    const column_job *const j = job;
    const ptrdiff_t number = index / j->parts, first = index % j->parts * TASK_COLUMNS;
    float *const line =
        burnish_worker_scratch(self, (size_t)j->plan.length, ELEMENT * sizeof *line);
    if (!line) return BURNISH_ERROR_MEMORY;
    planes plane = *j->image;
    half_spectra spectrum = *j->spectra;
    plane.data += number * plane.height * plane.width;
    spectrum.data += number * spectrum_bands(spectrum.height) * spectrum.width * ELEMENT;
    for (ptrdiff_t x = first; x < MIN(first + TASK_COLUMNS, j->columns); x += ELEMENT)
        (j->backward ? j->kernels->up : j->kernels->down)(
            &j->plan, &plane, factors_at(j->factors, number, 0), x, line, &spectrum);
    return BURNISH_OK;
}

static burnish_status columns(const planes *image, const planes *factors,
                              const half_spectra *spectra, bool backward, team *crew) {
    if (image->height > spectra->height || image->width > spectra->width) return BURNISH_ERROR_SIZE;
    column_job job = {.kernels = PICK_KERNELS(burnish_fourier_kernels, burnish_team_isa(crew)),
                      .image = image,
                      .factors = factors,
                      .spectra = spectra,
                      .backward = backward,
                      .columns = backward ? image->width : spectra->width};
    job.parts = ceil_div(job.columns, TASK_COLUMNS);
    burnish_status status = open_plan(&job.plan, spectra->height);
    if (status == BURNISH_OK)
        status = burnish_parallel(crew, transform_columns, &job, image->channels * job.parts, 0);
    close_plan(&job.plan);
    return status;
}

burnish_status burnish_fourier_down(const planes *image, const planes *before,
                                    const half_spectra *spectra, team *crew) {
    return columns(image, before, spectra, false, crew);
}

burnish_status burnish_fourier_up(const half_spectra *spectra, const planes *after,
                                  const planes *image, team *crew) {
    return columns(image, after, spectra, true, crew);
}

typedef struct {
    const fourier_kernels *kernels;
    fourier_plan plan;
    const fourier_pass *pass;
    ptrdiff_t each;
} line_job;

static burnish_status transform_lines(void *job, ptrdiff_t index, worker *self) {
    const line_job *const j = job;
    const fourier_pass *const p = j->pass;
    const size_t bytes = ELEMENT * sizeof *p->data;
    const ptrdiff_t gain_size = p->kind == GAINS_REAL ? BAND : ELEMENT;
    float *const room = burnish_worker_scratch(self, (size_t)p->length, bytes);
    if (!room) return BURNISH_ERROR_MEMORY;
    for (ptrdiff_t n = index * j->each; n < MIN((index + 1) * j->each, p->outer * p->inner); n++) {
        const ptrdiff_t outer = n / p->inner, inner = n % p->inner, whole = p->length * p->inner;
        float *const home = p->data + (outer * whole + inner) * ELEMENT;
        float *const line = p->inner == 1 ? home : room;
        for (ptrdiff_t i = 0; line != home && i < p->length; i++)
            memcpy(line + i * ELEMENT, home + i * p->inner * ELEMENT, bytes);
        if (p->forward) j->kernels->transform(&j->plan, line, false);
        if (p->kind != GAINS_NONE)
            j->kernels->amplify(line, p->length,
                                p->gains + (outer % p->period * whole + inner) * gain_size,
                                p->inner * gain_size, p->kind);
        if (p->backward) j->kernels->transform(&j->plan, line, true);
        for (ptrdiff_t i = 0; line != home && i < p->length; i++)
            memcpy(home + i * p->inner * ELEMENT, line + i * ELEMENT, bytes);
    }
    return BURNISH_OK;
}

burnish_status burnish_fourier_along(const fourier_pass *pass, team *crew) {
    line_job job = {.kernels = PICK_KERNELS(burnish_fourier_kernels, burnish_team_isa(crew)),
                    .pass = pass,
                    .each = ceil_div(TASK_ELEMENTS, pass->length)};
    burnish_status status = open_plan(&job.plan, pass->length);
    if (status == BURNISH_OK)
        status = burnish_parallel(crew, transform_lines, &job,
                                  ceil_div(pass->outer * pass->inner, job.each), 0);
    close_plan(&job.plan);
    return status;
}
