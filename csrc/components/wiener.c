#include "components/wiener.h"

#include "noise/numbers.h"

/* Blocks that lie one step of `SIDE` apart do not overlap, so each such lattice is one pass. */
enum { SIDE = 3, MOST_PIXELS = SIDE * SIDE * SIDE, MOST = MOST_WIENER_CHANNELS };

typedef struct {
    const planes *noisy, *pilot, *sigmas, *out;
    ptrdiff_t shift; /* Of the lattice, along every axis. */
    float weight;
} filtering;

typedef struct {
    ptrdiff_t count, places[MOST_PIXELS];
} block;

static ptrdiff_t blocks_along(ptrdiff_t length, ptrdiff_t shift) {
    return length == 1 ? 1 : ceil_div(length + shift, SIDE);
}

static plane_range block_range(ptrdiff_t number, ptrdiff_t length, ptrdiff_t shift) {
    if (length == 1) return (plane_range){0, 1};
    return (plane_range){MAX(number * SIDE - shift, 0), MIN((number + 1) * SIDE - shift, length)};
}

/* Less their mean, and in units of `sigma`. */
static void gather(const planes *from, const block *own, double sigma, double to[][MOST_PIXELS]) {
    FOR (c, from->channels) {
        FOR (i, own->count) to[c][i] = from->data[c * from->size + own->places[i]] / sigma;
        const double mean = mean_of(to[c], own->count);
        FOR (i, own->count) to[c][i] -= mean;
    }
}

/* Cholesky's factor of the pilot's covariance and the noise's. Its diagonal is inverted. */
static void factorize(double pilot[][MOST_PIXELS], ptrdiff_t channels, ptrdiff_t count,
                      double factor[][MOST]) {
    FOR (i, channels)
        FOR (j, i + 1) {
            double sum = 0;
            FOR (k, count) sum += pilot[i][k] * pilot[j][k];
            sum /= (double)count;
            FOR (k, j) sum -= factor[i][k] * factor[j][k];
            factor[i][j] = i == j ? 1 / sqrt(1 + MAX(sum, 0)) : sum * factor[j][j];
        }
}

static void solve(double factor[][MOST], ptrdiff_t channels, ptrdiff_t count,
                  double values[][MOST_PIXELS]) {
    FOR (i, channels) {
        FOR (j, i)
            FOR (k, count) values[i][k] -= factor[i][j] * values[j][k];
        FOR (k, count) values[i][k] *= factor[i][i];
    }
    for (ptrdiff_t i = channels - 1; i >= 0; i--) {
        for (ptrdiff_t j = i + 1; j < channels; j++)
            FOR (k, count) values[i][k] -= factor[j][i] * values[j][k];
        FOR (k, count) values[i][k] *= factor[i][i];
    }
}

/* The block's mean is the pilot's. The rest loses what the inverse covariance calls noise. */
static void filter_block(const filtering *work, const block *own) {
    const ptrdiff_t channels = work->noisy->channels;
    double variance = 0;
    FOR (i, own->count)
        variance += squared(work->sigmas->data[own->places[i]]) / (double)own->count;
    const double sigma = fmax(sqrt(variance), 1e-30);
    double pilot[MOST][MOST_PIXELS], observed[MOST][MOST_PIXELS], noise[MOST][MOST_PIXELS];
    double factor[MOST][MOST];
    gather(work->pilot, own, sigma, pilot);
    gather(work->noisy, own, sigma, observed);
    memcpy(noise, observed, (size_t)channels * sizeof *noise);
    factorize(pilot, channels, own->count, factor);
    solve(factor, channels, own->count, noise);
    FOR (c, channels)
        FOR (i, own->count) {
            /* Beyond a few sigmas it is rounding, beside something far brighter. */
            const double change = saturate(observed[c][i] - noise[c][i] - pilot[c][i], -8, 8);
            work->out->data[c * work->out->size + own->places[i]] +=
                work->weight * (float)(sigma * change);
        }
}

static void filter_rows(const void *job, ptrdiff_t first, ptrdiff_t end, void *scratch) {
    (void)scratch;
    const filtering *const work = job;
    const planes *const image = work->noisy;
    const ptrdiff_t rows = blocks_along(image->height, work->shift);
    for (ptrdiff_t row = first; row < end; row++) {
        const plane_range deep = block_range(row / rows, image->depth, work->shift);
        const plane_range down = block_range(row % rows, image->height, work->shift);
        FOR (column, blocks_along(image->width, work->shift)) {
            const plane_range across = block_range(column, image->width, work->shift);
            block own = {0};
            for (ptrdiff_t z = deep.first; z < deep.end; z++)
                for (ptrdiff_t y = down.first; y < down.end; y++)
                    for (ptrdiff_t x = across.first; x < across.end; x++)
                        own.places[own.count++] = (z * image->height + y) * image->width + x;
            filter_block(work, &own);
        }
    }
}

static void filter(call_scope *scope, void *job) {
    filtering work = *(const filtering *)job;
    const planes *const image = work.noisy;
    memcpy(work.out->data, work.pilot->data, (size_t)sample_count(*image) * sizeof(float));
    work.weight = 1.0f / SIDE;
    for (work.shift = 0; work.shift < SIDE; work.shift++) {
        const ptrdiff_t rows =
            blocks_along(image->depth, work.shift) * blocks_along(image->height, work.shift);
        burnish_for_ranges(scope, filter_rows, &work, rows, 1 + 1024 / image->width, 0);
    }
}

burnish_status burnish_wiener_across(const planes *noisy, const planes *pilot, const planes *sigmas,
                                     const planes *out, const burnish_context *context) {
    if (noisy->channels > MOST) return BURNISH_ERROR_SIZE;
    return burnish_in_scope(filter, &(filtering){noisy, pilot, sigmas, out}, context);
}
