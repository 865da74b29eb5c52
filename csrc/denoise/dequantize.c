#include "denoise/dequantize.h"

enum { SIDE = 8, AREA = 64, ROUNDS = 2 };

/* The true cosine lies within half a step, and most often nearer. Fitted on the tuning crops. */
static const double REACH = 0.37;
static const double STRENGTHS[ROUNDS] = {1, 0.5};

typedef struct {
    denoiser base;
    double steps[AREA];
    ptrdiff_t lead[2]; /* The part of the first block that lies outside the image. */
} dequantizing;

/* Onto the images whose cosines the file could have stored. */
typedef struct {
    const noise_kernels *kernels;
    planes given, result;
    const ptrdiff_t *lead;
    ptrdiff_t block_rows; /* In a plane. */
    block_basis forward, inverse;
    float limits[AREA];
} projection;

/* The hyperbolic tangent: within 2e-4, and several times as fast as the library's. */
static float soft_limit(float x) {
    x = CLAMP(x, -4.97f, 4.97f);
    const float xx = x * x;
    return x * (135135 + xx * (17325 + xx * (378 + xx))) /
           (135135 + xx * (62370 + xx * (3150 + xx * 28)));
}

/* The nearest change of luminance that keeps each cosine in its step. */
static void project_block(const projection *work, ptrdiff_t z, ptrdiff_t top, ptrdiff_t left) {
    const planes image = work->result;
    ptrdiff_t places[AREA];
    FOR (y, SIDE) {
        const ptrdiff_t row = z * image.height + CLAMP(top + y, 0, image.height - 1);
        FOR (x, SIDE)
            places[y * SIDE + x] = row * image.width + CLAMP(left + x, 0, image.width - 1);
    }
    float change[AREA] = {0};
    FOR (c, image.channels) {
        const float weight = (float)luma_weight(c, image.channels);
        const float *const result = channel_of(image, c).data;
        const float *const given = channel_of(work->given, c).data;
        FOR (i, AREA) change[i] += weight * (result[places[i]] - given[places[i]]);
    }
    float kept[AREA];
    work->kernels->transform(&work->forward, change, SIDE, kept);
    FOR (i, AREA) kept[i] = work->limits[i] * soft_limit(kept[i] / work->limits[i]);
    work->kernels->transform(&work->inverse, kept, SIDE, kept);
    const rectangle inside = {MAX(-top, 0), MIN(SIDE, image.height - top), MAX(-left, 0),
                              MIN(SIDE, image.width - left)};
    FOR (c, image.channels)
        for (ptrdiff_t y = inside.top; y < inside.bottom; y++)
            for (ptrdiff_t i = y * SIDE + inside.left; i < y * SIDE + inside.right; i++)
                channel_of(image, c).data[places[i]] += kept[i] - change[i];
}

static void project_rows(const void *job, ptrdiff_t first, ptrdiff_t end, void *scratch) {
    (void)scratch;
    const projection *const work = job;
    for (ptrdiff_t row = first; row < end; row++) {
        const ptrdiff_t top = row % work->block_rows * SIDE - work->lead[0];
        for (ptrdiff_t left = -work->lead[1]; left < work->result.width; left += SIDE)
            project_block(work, row / work->block_rows, top, left);
    }
}

static void run_dequantized(call_scope *scope, const denoiser *self, denoising job) {
    const dequantizing *const stage = (const dequantizing *)self;
    projection work = {
        .kernels = scope->kernels,
        .given = job.in,
        .result = job.in,
        .lead = stage->lead,
        .block_rows = ceil_div(job.in.height + stage->lead[0], SIDE),
        .forward = burnish_block_basis(scope, SIDE, SIDE),
    };
    work.inverse = inverse_of_square(work.forward);
    FOR (i, AREA)
        work.limits[i] = (float)fmax(REACH * fmin(stage->steps[i], 1e6) * fmax(job.sigma, 1), 1e-6);
    FOR (round, ROUNDS) {
        denoising part = job;
        part.in = work.result;
        part.out = round == ROUNDS - 1 ? job.out : planes_like(scope, job.in);
        part.sigma = STRENGTHS[round] * job.sigma;
        part.progress = step_of(job.progress, round, ROUNDS);
        run_denoiser(scope, self->inner, part);
        work.result = part.out;
        burnish_for_ranges(scope, project_rows, &work, job.in.depth * work.block_rows,
                           rows_a_task(SIDE * job.in.width), 0);
    }
}

const denoiser *burnish_dequantized(call_scope *scope, const denoiser *inner, const double *steps,
                                    const ptrdiff_t origin[2]) {
    dequantizing *const stage = TAKE(scope, dequantizing, 1);
    *stage = (dequantizing){.base = {run_dequantized, inner}};
    FOR (axis, 2) stage->lead[axis] = -origin[axis] & (SIDE - 1);
    memcpy(stage->steps, steps, sizeof stage->steps);
    return &stage->base;
}
