/* The sums and products of conjugate gradients. */
#include "inverse/kernels.h"

enum { TASK_SAMPLES = 1 << 15 };

typedef struct {
    const inverse_kernels *kernels;
    const planes *to, *from, *factors;
    float keep, share;
    ptrdiff_t side, parts;
} vector_pass;

static burnish_status accumulate_part(void *job, ptrdiff_t index, worker *self) {
    (void)self;
    const vector_pass *const p = job;
    const ptrdiff_t size = p->to->height * p->to->width, plane = index / p->parts;
    const ptrdiff_t first = index % p->parts * TASK_SAMPLES, at = plane * size + first;
    const float *const factors = factors_at(p->factors, plane, 0);
    p->kernels->accumulate(p->to->data + at, p->keep, p->from->data + at, p->share,
                           factors ? factors + first : NULL, MIN(TASK_SAMPLES, size - first));
    return BURNISH_OK;
}

burnish_status burnish_accumulate(const planes *to, float keep, const planes *from, float share,
                                  const planes *factors, team *crew) {
    vector_pass p = {.kernels = PICK_KERNELS(burnish_inverse_kernels, burnish_team_isa(crew)),
                     .to = to,
                     .from = from,
                     .factors = factors,
                     .keep = keep,
                     .share = share,
                     .parts = ceil_div(to->height * to->width, TASK_SAMPLES)};
    return burnish_parallel(crew, accumulate_part, &p, to->channels * p.parts, 0);
}

static burnish_status multiply_rows(void *job, ptrdiff_t index, worker *self) {
    (void)self;
    const vector_pass *const p = job;
    const ptrdiff_t rows = p->to->channels * p->to->height, each = ceil_div(rows, p->parts);
    const ptrdiff_t width = p->from->width, runs = p->to->width;
    for (ptrdiff_t y = index * each; y < MIN((index + 1) * each, rows); y++)
        p->kernels->run_products(p->from->data + y * width, p->factors->data + y * width, width,
                                 p->side, runs, p->to->data + y * runs);
    return BURNISH_OK;
}

burnish_status burnish_run_products(const planes *a, const planes *b, ptrdiff_t side,
                                    const planes *sums, team *crew) {
    vector_pass p = {.kernels = PICK_KERNELS(burnish_inverse_kernels, burnish_team_isa(crew)),
                     .to = sums,
                     .from = a,
                     .factors = b,
                     .side = side,
                     .parts = ceil_div(a->channels * a->height * a->width, TASK_SAMPLES)};
    return burnish_parallel(crew, multiply_rows, &p, p.parts, 0);
}
