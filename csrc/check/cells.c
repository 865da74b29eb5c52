#include "check/cells.h"

#include "check/kernels.h"

enum { RUN = 512, WIDEST_CELL = 16 };

static planes new_grid(call_scope *scope, ptrdiff_t depth, ptrdiff_t height, ptrdiff_t width) {
    return packed_volume(TAKE(scope, float, depth * height * width), 1, depth, height, width);
}

static const check_kernels *kernels_for(const call_scope *scope) {
    return PICK_KERNELS(burnish_check_kernels, burnish_team_isa(scope->crew));
}

typedef struct {
    const noise_kernels *samples;
    const check_kernels *kernels;
    const residual_source *source;
    cell_grid grid;
} binning;

/* `row` counts on through the planes. */
static void read_pair(const binning *work, ptrdiff_t row, ptrdiff_t x, ptrdiff_t count,
                      double *observed, double *estimate) {
    const residual_source *const source = work->source;
    work->samples->read(image_run(&source->observed, 0, row, x, count), observed);
    work->samples->read(image_run(&source->estimate, 0, row, x, count), estimate);
    if (source->missing.data)
        FOR (i, count)
            if (image_value(&source->missing, 0, row, x + i)) observed[i] = estimate[i];
    if (count % 2) observed[count] = estimate[count] = estimate[count - 1];
}

static float cell_level(const binning *work, const ptrdiff_t rows[2], ptrdiff_t x) {
    const burnish_volume *const levels = &work->source->levels;
    const ptrdiff_t next = MIN(x + 1, (ptrdiff_t)levels->width - 1);
    double variance = 0;
    FOR (i, 2)
        variance += squared(image_value(levels, 0, rows[i], x)) +
                    squared(image_value(levels, 0, rows[i], next));
    return (float)sqrt(variance / 4);
}

static void bin_rows(const void *job, ptrdiff_t first, ptrdiff_t end, void *scratch) {
    (void)scratch;
    const binning *const work = job;
    const cell_grid *const grid = &work->grid;
    const ptrdiff_t height = (ptrdiff_t)work->source->observed.height;
    const ptrdiff_t width = (ptrdiff_t)work->source->observed.width;
    double observed[2][RUN], estimate[2][RUN];
    for (ptrdiff_t row = first; row < end; row++) {
        const ptrdiff_t y = row % grid->residual.height * grid->height;
        const ptrdiff_t top = row / grid->residual.height * height + y;
        const ptrdiff_t rows[2] = {top, y + 1 < height ? top + 1 : top};
        const bool is_half_outside = rows[1] == top && grid->height > 1;
        for (ptrdiff_t x = 0; x < width; x += RUN) {
            const ptrdiff_t count = MIN(RUN, width - x);
            const ptrdiff_t at = row * grid->residual.width + x / 2;
            FOR (i, 2) read_pair(work, rows[i], x, count, observed[i], estimate[i]);
            const row_pair pair = {{observed[0], observed[1]},
                                   {estimate[0], is_half_outside ? observed[1] : estimate[1]},
                                   work->source->noise.origin,
                                   work->source->noise.unit};
            work->kernels->bin(&pair, ceil_div(count, 2), grid->residual.data + at,
                               grid->estimate.data + at);
            if (grid->levels.data)
                FOR (i, ceil_div(count, 2))
                    grid->levels.data[at + i] = cell_level(work, rows, x + 2 * i);
        }
    }
}

static cell_grid new_cells(call_scope *scope, cell count, cell size, const void *levels) {
    cell_grid grid = {.residual = new_grid(scope, count.z, count.y, count.x),
                      .estimate = new_grid(scope, count.z, count.y, count.x),
                      .depth = size.z,
                      .height = size.y,
                      .width = size.x};
    if (levels) grid.levels = new_grid(scope, count.z, count.y, count.x);
    return grid;
}

cell_grid burnish_finest_cells(call_scope *scope, const residual_source *source) {
    const burnish_volume *const image = &source->observed;
    const cell size = {1, image->height > 1 ? 2 : 1, 2};
    const cell count = {(ptrdiff_t)image->depth, ceil_div((ptrdiff_t)image->height, size.y),
                        ceil_div((ptrdiff_t)image->width, size.x)};
    const binning work = {scope->kernels, kernels_for(scope), source,
                          new_cells(scope, count, size, source->levels.data)};
    burnish_for_ranges(scope, bin_rows, &work, count.z * count.y, rows_a_task(2 * count.x), 0);
    return work.grid;
}

typedef struct {
    const check_kernels *kernels;
    planes to, from;
    bool is_in_depth, is_signal;
    float beyond; /* The weight of the last cell in place of those beyond it: 0 or 1. */
} halving;

static void halve_rows(const void *job, ptrdiff_t first, ptrdiff_t end, void *scratch) {
    (void)scratch;
    const halving *const work = job;
    const planes *const from = &work->from;
    for (ptrdiff_t row = first; row < end; row++) {
        const ptrdiff_t z = row / work->to.height;
        const ptrdiff_t y = row % work->to.height;
        const cell one = work->is_in_depth ? (cell){2 * z, y} : (cell){z, 2 * y};
        const cell other = work->is_in_depth ? (cell){one.z + 1, y} : (cell){z, one.y + 1};
        const bool has_other = other.z < from->depth && other.y < from->height;
        const float *const upper = from->data + index_of(from, one);
        const float *const lower = has_other ? from->data + index_of(from, other) : upper;
        const float weight = has_other || work->is_signal ? 1 : work->beyond;
        float *const to = work->to.data + row * work->to.width;
        if (work->is_in_depth) {
            FOR (x, from->width) to[x] = (upper[x] + weight * lower[x]) / 2;
            continue;
        }
        work->kernels->halve(upper, lower, weight, from->width / 2, to);
        const ptrdiff_t last = from->width - 1;
        if (from->width % 2)
            to[last / 2] = (upper[last] + weight * lower[last]) * (1 + work->beyond) / 4;
    }
}

static cell_grid halved(call_scope *scope, const cell_grid *grid, cell factors) {
    const planes *const old = &grid->residual;
    const cell count = {ceil_div(old->depth, factors.z), ceil_div(old->height, factors.y),
                        ceil_div(old->width, factors.x)};
    const cell size = {grid->depth * factors.z, grid->height * factors.y, grid->width * factors.x};
    const cell_grid coarse = new_cells(scope, count, size, grid->levels.data);
    const check_kernels *const kernels = kernels_for(scope);
    const bool is_in_depth = factors.z > 1;
    const bool is_signal = !is_in_depth && factors.y == 1;
    const halving parts[] = {
        {kernels, coarse.residual, grid->residual, is_in_depth, is_signal, .beyond = 0},
        {kernels, coarse.estimate, grid->estimate, is_in_depth, is_signal, .beyond = 1},
        {kernels, coarse.levels, grid->levels, is_in_depth, is_signal, .beyond = 1}};
    FOR (i, grid->levels.data ? 3 : 2)
        burnish_for_ranges(scope, halve_rows, parts + i, count.z * count.y, rows_a_task(count.x),
                           0);
    return coarse;
}

cell_grid burnish_wider_cells(call_scope *scope, const cell_grid *grid) {
    return halved(scope, grid, (cell){1, grid->height > 1 ? 2 : 1, 2});
}

cell_grid burnish_deeper_cells(call_scope *scope, const cell_grid *grid) {
    return halved(scope, grid, (cell){2, 1, 1});
}

/* For a neighbor at this offset, on an axis along which cells have this size. */
static float binomial(ptrdiff_t offset, ptrdiff_t size) {
    if (size == 1) return offset == 0;
    return offset ? 0.25f : 0.5f;
}

typedef struct {
    const noise_kernels *kernels;
    const cell_grid *grid;
    planes means;
} smoothing;

static void smooth_rows(const void *job, ptrdiff_t first, ptrdiff_t end, void *scratch) {
    const smoothing *const work = job;
    const planes *const cells = &work->grid->residual;
    float *const line = (float *)scratch + 1;
    line[-1] = line[cells->width] = 0;
    for (ptrdiff_t row = first; row < end; row++) {
        const float *rows[9];
        float weights[9];
        ptrdiff_t terms = 0;
        FOR (i, 9) {
            const cell at = {row / cells->height + i / 3 - 1, row % cells->height + i % 3 - 1};
            const float weight =
                binomial(i / 3 - 1, work->grid->depth) * binomial(i % 3 - 1, work->grid->height);
            if (!weight || at.z < 0 || at.z >= cells->depth || at.y < 0 || at.y >= cells->height)
                continue;
            rows[terms] = cells->data + index_of(cells, at);
            weights[terms++] = weight;
        }
        work->kernels->weigh(line, rows, 0, weights, terms, cells->width);
        work->kernels->weigh(work->means.data + row * cells->width,
                             (const float *[]){line - 1, line, line + 1}, 0,
                             (float[]){0.25f, 0.5f, 0.25f}, 3, cells->width);
    }
}

planes burnish_local_means(call_scope *scope, const cell_grid *grid) {
    const planes *const cells = &grid->residual;
    const smoothing work = {scope->kernels, grid,
                            new_grid(scope, cells->depth, cells->height, cells->width)};
    burnish_for_ranges(scope, smooth_rows, &work, cells->depth * cells->height,
                       rows_a_task(cells->width), (size_t)(cells->width + 2) * sizeof(float));
    return work.means;
}

double burnish_white_spread(const cell_grid *grid) {
    const ptrdiff_t sizes[] = {grid->depth, grid->height, grid->width};
    double variance = 1;
    FOR (axis, 3)
        variance *= (squared(binomial(0, sizes[axis])) + 2 * squared(binomial(1, sizes[axis]))) /
                    (double)sizes[axis];
    return sqrt(variance);
}

float burnish_local_estimate(const cell_grid *grid, cell at) {
    const planes *const cells = &grid->estimate;
    const ptrdiff_t left = CLAMP(at.x - 1, 0, cells->width - 1);
    const ptrdiff_t middle = CLAMP(at.x, 0, cells->width - 1);
    const ptrdiff_t right = CLAMP(at.x + 1, 0, cells->width - 1);
    const ptrdiff_t reach = grid->depth > 1;
    float sum = 0;
    for (ptrdiff_t deep = -reach; deep <= reach; deep++)
        for (ptrdiff_t down = -1; down <= 1; down++) {
            const cell start = {CLAMP(at.z + deep, 0, cells->depth - 1),
                                CLAMP(at.y + down, 0, cells->height - 1)};
            const float *const row = cells->data + index_of(cells, start);
            sum += binomial(deep, grid->depth) * binomial(down, grid->height) *
                   (row[left] / 4 + row[middle] / 2 + row[right] / 4);
        }
    return sum;
}

/* Along one axis. It is mirrored at the border, so that all of it lands inside. */
typedef struct {
    ptrdiff_t count, places[2 * WIDEST_CELL];
    double weights[2 * WIDEST_CELL];
} tent;

static tent tent_at(ptrdiff_t index, ptrdiff_t size, size_t length) {
    if (size == 1) return (tent){1, {index}, {1}};
    tent line = {.count = 2 * size};
    FOR (i, line.count) {
        line.places[i] = mirror(index * size - size / 2 + i, (ptrdiff_t)length);
        line.weights[i] = 1 - fabs((double)(i - size) + 0.5) / (double)size;
    }
    return line;
}

void burnish_add_tent(const burnish_volume *channel, const cell_grid *grid, cell at,
                      double amount) {
    const tent deep = tent_at(at.z, grid->depth, channel->depth);
    const tent down = tent_at(at.y, grid->height, channel->height);
    const tent across = tent_at(at.x, grid->width, channel->width);
    FOR (i, deep.count)
        FOR (j, down.count) {
            const ptrdiff_t row = deep.places[i] * (ptrdiff_t)channel->height + down.places[j];
            const double share = amount * deep.weights[i] * down.weights[j];
            FOR (k, across.count) {
                const double value = image_value(channel, 0, row, across.places[k]);
                image_set(channel, 0, row, across.places[k],
                          saturate(value + share * across.weights[k], -DBL_MAX, DBL_MAX));
            }
        }
}
