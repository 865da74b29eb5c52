#include "denoise/whiten.h"

#include "denoise/linear.h"

enum { GRID = 32, SIDE = MOST_REACH + 1 };
typedef enum { FORWARD, INVERSE } direction;

/* Of the strongest band. Whitening any further would turn rounding errors into noise. */
static const double LEAST_SHARE = 0.1;
/* Whitening sharpens a gray picture's texture, which a full strength then wipes. Fitted on the
 * tuning crops, for spectra that fall to a third or less. */
static const double GRAY_STRENGTH = 0.92;
static const double TOLERANCE = 0.005; /* Of a filter's weakest gain: what its cut tail may hold. */

typedef struct {
    denoiser base;
    even_filter (*filters)[2]; /* By table and direction. */
    ptrdiff_t count;
    double gray_strength;
} whitening;

/* The square matrix of this `side`: left times middle times the transpose of right. */
static void triple_product(call_scope *scope, const double *left, burnish_table middle,
                           const double *right, ptrdiff_t side, double *to) {
    const ptrdiff_t rows = (ptrdiff_t)middle.rows;
    const ptrdiff_t columns = (ptrdiff_t)middle.columns;
    double *const half = ZEROS(scope, double, (side * columns));
    FOR (i, side)
        FOR (k, rows)
            FOR (j, columns)
                half[i * columns + j] += left[i * rows + k] * middle.values[k * columns + j];
    FOR (i, side)
        FOR (j, side) {
            to[i * side + j] = 0;
            FOR (k, columns) to[i * side + j] += half[i * columns + k] * right[j * columns + k];
        }
}

/* From a table's cells to the grid of frequencies, by a short cosine series. */
static double *interpolation_matrix(call_scope *scope, ptrdiff_t cells) {
    double *const weights = ZEROS(scope, double, (GRID * cells));
    FOR (order, MIN(cells, SIDE)) {
        double waves[GRID];
        FOR (i, GRID) waves[i] = cosine_basis(order, i, GRID) * sqrt(GRID / (double)cells);
        FOR (j, cells) {
            const double share = cosine_basis(order, j, cells);
            FOR (i, GRID) weights[i * cells + j] += waves[i] * share;
        }
    }
    return weights;
}

/* Leave out the furthest rows and columns that hold next to nothing. */
static void shorten(even_filter *filter, double allowed) {
    FOR (axis, 2) {
        double lost = 0;
        int reach = MOST_REACH;
        for (; reach > 0; reach--) {
            FOR (k, SIDE) {
                const double tap = axis ? filter->taps[k][reach] : filter->taps[reach][k];
                lost += (k ? 4 : 2) * squared(tap);
            }
            if (lost > squared(allowed)) break;
        }
        filter->reach[axis] = reach;
    }
}

static void design_filters(call_scope *scope, burnish_table table, double least,
                           even_filter filters[2]) {
    const memory_mark mark = scope->memory;
    double *const logs = TAKE(scope, double, cells_in(table));
    FOR (i, cells_in(table)) logs[i] = log(fmax(fmin(table.values[i], 1e12), least));
    const double *const down = interpolation_matrix(scope, (ptrdiff_t)table.rows);
    const double *const across = interpolation_matrix(scope, (ptrdiff_t)table.columns);
    double log_gains[GRID * GRID];
    triple_product(scope, down, (burnish_table){logs, table.rows, table.columns}, across, GRID,
                   log_gains);
    double waves[SIDE * GRID];
    FOR (i, SIDE * GRID)
        waves[i] = cos(PI * (double)(i / GRID) * ((double)(i % GRID) + 0.5) / GRID) / GRID;
    for (direction way = FORWARD; way <= INVERSE; way++) {
        double gains[GRID * GRID];
        double taps[SIDE * SIDE];
        FOR (i, GRID * GRID) gains[i] = exp(way == INVERSE ? log_gains[i] : -log_gains[i]);
        triple_product(scope, waves, (burnish_table){gains, GRID, GRID}, waves, SIDE, taps);
        FOR (i, SIDE * SIDE) filters[way].taps[i / SIDE][i % SIDE] = (float)taps[i];
        shorten(filters + way, TOLERANCE * lowest_of(gains, GRID * GRID));
    }
    burnish_release_to(scope, mark);
}

/* Filter each opponent channel of `from`, which may be `spare`. */
static void filter_opponents(call_scope *scope, const whitening *stage, direction way, planes from,
                             planes to, planes spare) {
    const ptrdiff_t channels = from.channels;
    float *const rotation = TAKE(scope, float, (channels * channels));
    float *const rotation_back = TAKE(scope, float, (channels * channels));
    FOR (i, channels)
        FOR (j, channels) {
            rotation[i * channels + j] = cosine_basis(i, j, channels);
            rotation_back[j * channels + i] = rotation[i * channels + j];
        }
    burnish_mix(scope, to, rotation, from);
    FOR (c, channels)
        burnish_filter(scope, channel_of(spare, c), &stage->filters[c % stage->count][way],
                       channel_of(to, c));
    burnish_mix(scope, to, rotation_back, spare);
}

static void run_whitened(call_scope *scope, const denoiser *self, denoising job) {
    const whitening *const stage = (const whitening *)self;
    const planes given = job.in;
    const planes white = planes_like(scope, given);
    filter_opponents(scope, stage, FORWARD, given, white, job.out);
    job.in = white;
    job.sigma *= given.channels == 1 ? stage->gray_strength : 1;
    run_denoiser(scope, self->inner, job);
    burnish_add(scope, white, job.out, -1, white);
    filter_opponents(scope, stage, INVERSE, white, job.out, white);
    burnish_add(scope, job.out, job.out, 1, given);
}

static double strongest_in(burnish_table table) {
    return highest_of(table.values, cells_in(table));
}

const denoiser *burnish_whitened(call_scope *scope, const denoiser *inner, burnish_tables tables) {
    whitening *const stage = TAKE(scope, whitening, 1);
    *stage = (whitening){{run_whitened, inner}, .count = (ptrdiff_t)tables.count};
    stage->filters = burnish_take(scope, stage->count, sizeof *stage->filters);
    double least = 1e-12;
    FOR (c, tables.count)
        least = fmax(least, LEAST_SHARE * fmin(strongest_in(tables.tables[c]), 1e12));
    FOR (c, tables.count) design_filters(scope, tables.tables[c], least, stage->filters[c]);
    const burnish_table luminance = *tables.tables;
    const double weakest = lowest_of(luminance.values, cells_in(luminance));
    const double fall = fmax(weakest, least) / fmax(strongest_in(luminance), least);
    stage->gray_strength = GRAY_STRENGTH + (1 - GRAY_STRENGTH) * ramp(fall, 0.33, 0.6);
    return &stage->base;
}

typedef struct {
    denoiser base;
    float *matrix;
} householder_reflection;

static void run_reflected(call_scope *scope, const denoiser *self, denoising job) {
    const float *const matrix = ((const householder_reflection *)self)->matrix;
    denoising reflected = job;
    reflected.in = job.out;
    reflected.out = planes_like(scope, job.in);
    burnish_mix(scope, reflected.in, matrix, job.in);
    run_denoiser(scope, self->inner, reflected);
    burnish_mix(scope, job.out, matrix, reflected.out);
}

const denoiser *burnish_with_gray_kept(call_scope *scope, const denoiser *inner, list sigmas) {
    const ptrdiff_t count = sigmas.count;
    const double least = fmax(lowest_of(sigmas.at, count), DBL_MIN);
    double *const normal = TAKE(scope, double, count);
    FOR (c, count) normal[c] = least / saturate(sigmas.at[c], least, DBL_MAX);
    const double typical = burnish_rms(normal, count);
    double norm = 0;
    FOR (c, count) {
        normal[c] = (normal[c] / typical - 1) / sqrt((double)count);
        norm += squared(normal[c]);
    }
    if (norm < 1e-6) return inner;
    householder_reflection *const stage = TAKE(scope, householder_reflection, 1);
    *stage = (householder_reflection){{run_reflected, inner}, TAKE(scope, float, (count * count))};
    FOR (i, count)
        FOR (j, count)
            stage->matrix[i * count + j] = (float)((i == j) - 2 * normal[i] * normal[j] / norm);
    return &stage->base;
}
