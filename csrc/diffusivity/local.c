#include "diffusivity/local.h"

#include "core/levels.h"
#include "core/probes.h"

enum { CELL = 8, BOXES = CELL / 2 };

typedef struct {
    local_strengths *local;
    const diffusivity_kernels *kernels;
    const burnish_volume *image, *levels;
    const working_units *units;
    float sigma, power;
    float *sums; /* [plane][row][steps, calms][column] */
} survey;

/* Past its border the image is mirrored about its last pixel, so that no step is zero by design. */
static ptrdiff_t reflect(ptrdiff_t i, ptrdiff_t length) {
    if (i < length) return i;
    i %= MAX(2 * length - 2, 1);
    return i < length ? i : 2 * length - 2 - i;
}

static burnish_status survey_cells(void *job, ptrdiff_t index, worker *self) {
    const survey *const s = job;
    const ptrdiff_t height = (ptrdiff_t)s->image->height, width = (ptrdiff_t)s->image->width;
    const ptrdiff_t columns = s->local->columns, boxes = columns * BOXES, pitch = 2 * boxes + 2;
    const ptrdiff_t plane = index / s->local->rows * height, top = index % s->local->rows * CELL;
    float *const steps = burnish_worker_scratch(
        self, (size_t)((2 + BOXES) * boxes + (CELL + 2) * pitch), sizeof *steps);
    if (!steps) return BURNISH_ERROR_MEMORY;
    float *const calms = steps + boxes, *const per_noise = calms + boxes;
    float *const rows = per_noise + BOXES * boxes;
    memset(steps, 0, (size_t)(2 * boxes) * sizeof *steps);
    for (ptrdiff_t i = 0; i < BOXES; i++) {
        float *const to = per_noise + i * boxes;
        if (s->levels) {
            levels_load(s->units->kernels, s->levels, plane + reflect(top + 2 * i, height), 0,
                        width, rows);
            for (ptrdiff_t x = width; x < pitch; x++) rows[x] = rows[width - 1];
            for (ptrdiff_t x = 0; x < boxes; x++) to[x] = 1 / (s->sigma * rows[2 * x]);
        } else {
            for (ptrdiff_t x = 0; x < boxes; x++) to[x] = 1 / s->sigma;
        }
    }
    for (ptrdiff_t c = 0; c < (ptrdiff_t)s->image->channels; c++) {
        for (ptrdiff_t i = 0; i < CELL + 2; i++) {
            float *const row = rows + i * pitch;
            units_load(s->units, s->image, c, plane + reflect(top + i, height), 0, width, row);
            for (ptrdiff_t x = width; x < pitch; x++) row[x] = row[reflect(x, width)];
        }
        for (ptrdiff_t i = 0; i < BOXES; i++) {
            const float *const row = rows + 2 * i * pitch;
            s->kernels->survey(
                (const float *[]){row, row + pitch, row + 2 * pitch, row + 3 * pitch},
                per_noise + i * boxes, boxes, steps, calms);
        }
    }
    const float share = 1.0f / (BOXES * BOXES * (float)s->image->channels);
    float *const sums = s->sums + 2 * index * columns;
    for (ptrdiff_t i = 0; i < 2 * columns; i++)
        sums[i] = share * (steps[BOXES * i] + steps[BOXES * i + 1] + steps[BOXES * i + 2] +
                           steps[BOXES * i + 3]);
    return BURNISH_OK;
}

static burnish_status smooth_cells(void *job, ptrdiff_t index, worker *self) {
    const survey *const s = job;
    const ptrdiff_t columns = s->local->columns, row = index % s->local->rows;
    const ptrdiff_t padded = pad_to_lanes(columns);
    float *const down = burnish_worker_scratch(self, (size_t)(3 * padded), sizeof *down);
    if (!down) return BURNISH_ERROR_MEMORY;
    float *const detail = down + 2 * padded;
    const float *const here = s->sums + 2 * index * columns;
    const float *const above = here - (row > 0) * 2 * columns;
    const float *const below = here + (row + 1 < s->local->rows) * 2 * columns;
    for (ptrdiff_t i = 0; i < 2 * columns; i++) down[i] = above[i] + 2 * here[i] + below[i];
    for (ptrdiff_t x = 0; x < columns; x++) {
        const float *const step = down + x, *const flatness = step + columns;
        const ptrdiff_t left = -(x > 0), right = x + 1 < columns;
        detail[x] = detail_of((step[left] + 2 * *step + step[right]) / 16, 0.5f,
                              (flatness[left] + 2 * *flatness + flatness[right]) / 16);
    }
    for (ptrdiff_t x = columns; x < padded; x++) detail[x] = 1;
    s->kernels->raise(detail, -s->power, padded, detail);
    memcpy(s->local->cells + index * columns, detail, (size_t)columns * sizeof *detail);
    return BURNISH_OK;
}

burnish_status burnish_local_measure(local_strengths *local, const burnish_volume *image,
                                     const burnish_volume *levels, const working_units *units,
                                     double sigma, float power, team *crew) {
    *local = (local_strengths){NULL, ceil_div((ptrdiff_t)image->height, CELL),
                               ceil_div((ptrdiff_t)image->width, CELL)};
    survey s = {local, PICK_KERNELS(burnish_diffusivity_kernels, burnish_team_isa(crew)),
                image, levels,
                units, (float)units_sigma(units, sigma),
                power};
    const ptrdiff_t rows = local->rows * (ptrdiff_t)image->depth;
    burnish_status status;
    TRY_ALLOCATE(local->cells, rows * local->columns);
    TRY_ALLOCATE(s.sums, 2 * rows * local->columns);
    TRY(burnish_parallel(crew, survey_cells, &s, rows, 0));
    TRY(burnish_parallel(crew, smooth_cells, &s, rows, 0));
cleanup:
    burnish_free(s.sums);
    return status;
}

void burnish_local_apply(const local_strengths *local, ptrdiff_t z, ptrdiff_t y, ptrdiff_t x,
                         ptrdiff_t count, float *to) {
    /* How far each pixel of a cell lies towards the center of the cell before, and after. */
    static const float BEFORE[CELL] = {0.4375f, 0.3125f, 0.1875f, 0.0625f};
    static const float AFTER[CELL] = {0, 0, 0, 0, 0.0625f, 0.1875f, 0.3125f, 0.4375f};
    const ptrdiff_t row = y / CELL, last = local->columns - 1;
    const float *const own = local->cells + (z * local->rows + row) * local->columns;
    const float *const other =
        own + (y % CELL < CELL / 2 ? -(row > 0) : row + 1 < local->rows) * local->columns;
    const float share = BEFORE[y % CELL] + AFTER[y % CELL];
    float near[3] = {0};
    for (ptrdiff_t i = -1; i <= count / CELL; i++) {
        const ptrdiff_t column = CLAMP(x / CELL + i, 0, last);
        near[0] = near[1], near[1] = near[2];
        near[2] = own[column] + share * (other[column] - own[column]);
        for (int k = 0; i > 0 && k < CELL; k++)
            to[(i - 1) * CELL + k] *=
                near[1] + BEFORE[k] * (near[0] - near[1]) + AFTER[k] * (near[2] - near[1]);
    }
}
