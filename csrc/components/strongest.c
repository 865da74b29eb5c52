/* Lanczos's iteration on the product of a block with its transpose, which is never formed. */
#include "components/strongest.h"

#include "core/eigen.h"
#include "noise/numbers.h"

enum { STEPS = 10, PARTS = 8, BLOCKS_A_TASK = 64 };

typedef struct {
    const noise_kernels *kernels;
    const cell_blocks *blocks;
    double *energies;
} screening;

static double dot(const float *one, const float *other, ptrdiff_t count) {
    float parts[PARTS] = {0};
    ptrdiff_t i = 0;
    for (; i + PARTS <= count; i += PARTS)
        FOR (k, PARTS) parts[k] += one[i + k] * other[i + k];
    double sum = 0;
    for (; i < count; i++) sum += one[i] * other[i];
    FOR (k, PARTS) sum += parts[k];
    return sum;
}

static double strongest_in(const screening *work, const float *const *rows, float *along_bands) {
    const ptrdiff_t count = work->blocks->block_cells;
    const ptrdiff_t bands = work->blocks->bands;
    float vector[MOST_BLOCK_CELLS], previous[MOST_BLOCK_CELLS] = {0};
    double diagonal[STEPS], beside[STEPS + 1] = {0};
    /* What is sought is mostly of one sign, but need not be. */
    FOR (i, count) vector[i] = (float)(1 + sin(squared((double)i)));
    const float length = (float)sqrt(dot(vector, vector, count));
    FOR (i, count) vector[i] /= length;
    ptrdiff_t steps = 0;
    while (steps < MIN(STEPS, MIN(count, bands + 1))) {
        work->kernels->weigh(along_bands, rows, 0, vector, count, bands);
        diagonal[steps] = dot(along_bands, along_bands, bands);
        double next[MOST_BLOCK_CELLS];
        double squares = 0;
        FOR (i, count) {
            next[i] = dot(rows[i], along_bands, bands) - diagonal[steps] * vector[i] -
                      beside[steps] * previous[i];
            squares += squared(next[i]);
        }
        steps++;
        beside[steps] = sqrt(squares);
        if (!(beside[steps] > 1e-4 * diagonal[0])) break;
        FOR (i, count) {
            previous[i] = vector[i];
            vector[i] = (float)(next[i] / beside[steps]);
        }
    }
    double matrix[STEPS * STEPS] = {0}, values[3 * STEPS];
    FOR (i, steps) {
        matrix[i * steps + i] = diagonal[i];
        if (i) matrix[i * steps + i - 1] = matrix[(i - 1) * steps + i] = beside[i];
    }
    burnish_eigen(matrix, steps, values);
    return highest_of(values, steps);
}

static void screen_blocks(const void *job, ptrdiff_t first, ptrdiff_t end, void *scratch) {
    const screening *const work = job;
    const cell_blocks *const blocks = work->blocks;
    for (ptrdiff_t block = first; block < end; block++) {
        const float *rows[MOST_BLOCK_CELLS];
        FOR (i, blocks->block_cells)
            rows[i] = blocks->cells + (blocks->corners[block] + blocks->offsets[i]) * blocks->bands;
        work->energies[block] = strongest_in(work, rows, scratch);
    }
}

static void screen(call_scope *scope, void *job) {
    screening *const work = job;
    work->kernels = scope->kernels;
    burnish_for_ranges(scope, screen_blocks, work, work->blocks->blocks, BLOCKS_A_TASK,
                       (size_t)work->blocks->bands * sizeof(float));
}

burnish_status burnish_strongest_components(const cell_blocks *blocks, double *energies,
                                            const burnish_context *context) {
    if (blocks->block_cells > MOST_BLOCK_CELLS) return BURNISH_ERROR_SIZE;
    return burnish_in_scope(screen, &(screening){.blocks = blocks, .energies = energies}, context);
}
