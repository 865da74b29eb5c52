#include "model/kernels.h"

#include "core/vector.h"

/* Rows are longer than the block's, and what lies outside the block is unknown. So a filter needs
 * no case for the border. */
enum { STRIDE = BLOCK_SIDE + 3, CELLS = BLOCK_SIDE * STRIDE, MARGIN = 64 };
typedef struct {
    float before[MARGIN], at[CELLS], after[MARGIN];
} padded;

static const float FURTHEST = 1e6f; /* From the block's mean. Cubes then stay finite. */
static const float TINY = 1e-12f;

ALWAYS_INLINE const float *cells_of(const padded *source) { return (const float *)source + MARGIN; }

ALWAYS_INLINE float highest_lane(vfloat v) {
    float highest = v[0];
    for (int i = 1; i < LANES; i++) highest = MAX(v[i], highest);
    return highest;
}

/* Gaps. */

static void laplacian_inside(const float *from, float *to) {
    FOR (y, BLOCK_SIDE) {
        const float *const row = from + y * BLOCK_SIDE;
        const float *const above = y ? row - BLOCK_SIDE : row;
        const float *const below = y + 1 < BLOCK_SIDE ? row + BLOCK_SIDE : row;
        float wide[BLOCK_SIDE + 2];
        memcpy(wide + 1, row, BLOCK_SIDE * sizeof *row);
        wide[0] = row[0];
        wide[BLOCK_SIDE + 1] = row[BLOCK_SIDE - 1];
        FOR (x, BLOCK_SIDE)
            to[y * BLOCK_SIDE + x] = above[x] + below[x] + wide[x] + wide[x + 2] - 4 * row[x];
    }
}

/* A membrane first and then a thin plate, which adds the least fine detail of its own. */
static void fill_gaps(float *pixels, const float *known) {
    float first[BLOCK_AREA], second[BLOCK_AREA];
    FOR (turn, 8) {
        laplacian_inside(pixels, first);
        FOR (i, BLOCK_AREA) pixels[i] += (1 - known[i]) * 0.24f * first[i];
    }
    FOR (turn, 8) {
        laplacian_inside(pixels, first);
        laplacian_inside(first, second);
        FOR (i, BLOCK_AREA) pixels[i] -= (1 - known[i]) * 0.03f * second[i];
    }
}

/* A channel of the block about its mean, which is returned. */
static double read_block(const block_source *source, int channel, float *pixels, float *known,
                         gray_features *to) {
    FOR (y, BLOCK_SIDE)
        memcpy(pixels + y * BLOCK_SIDE, source->pixels[channel] + y * source->stride,
               BLOCK_SIDE * sizeof *pixels);
    const vfloat zero = vsplat(0);
    const vfloat one = vsplat(1);
    vfloat count = zero;
    vfloat sum = zero;
    vfloat at_ends[2] = {zero, zero};
    for (int i = 0; i < BLOCK_AREA; i += LANES) {
        const vfloat values = vload(pixels + i);
        const vint is_known = values == values;
        vstore(known + i, vselect(is_known, one, zero));
        count += vload(known + i);
        sum += vselect(is_known, values, zero);
        FOR (side, 2) at_ends[side] += vselect(values == source->ends[channel][side], one, zero);
    }
    const float total = vsum_float(count);
    const float mean = vsum_float(sum) / MAX(total, 1);
    for (int i = 0; i < BLOCK_AREA; i += LANES) {
        const vfloat values = vselect(vload(known + i) > 0, vload(pixels + i) - mean, zero);
        vstore(pixels + i, vmin(vmax(values, vsplat(-FURTHEST)), vsplat(FURTHEST)));
    }
    if (total < BLOCK_AREA) fill_gaps(pixels, known);
    const float share = 1.0f / (float)(BLOCK_AREA * source->channels);
    FOR (side, 2) to->at_ends[side] += vsum_float(at_ends[side]) * share;
    to->gaps += (BLOCK_AREA - total) * share;
    return mean;
}

/* Cosines. */

ALWAYS_INLINE void band_means(const float *values, float *bands) {
    UNROLL for (int down = 0; down < BANDS_A_SIDE; down++) {
        float sums[BLOCK_SIDE] = {0};
        for (int y = BAND_EDGES[down]; y < BAND_EDGES[down + 1]; y++)
            FOR (x, BLOCK_SIDE) sums[x] += values[y * BLOCK_SIDE + x];
        UNROLL for (int across = 0; across < BANDS_A_SIDE; across++) {
            const int size = (BAND_EDGES[down + 1] - BAND_EDGES[down]) *
                                 (BAND_EDGES[across + 1] - BAND_EDGES[across]) -
                             (!down && !across);
            float sum = 0;
            for (int x = BAND_EDGES[across]; x < BAND_EDGES[across + 1]; x++) sum += sums[x];
            bands[down * BANDS_A_SIDE + across] = sum * (1.0f / (float)size);
        }
    }
}

static void band_products(const float *first, const float *second, float *bands) {
    float products[BLOCK_AREA];
    FOR (i, BLOCK_AREA) products[i] = first[i] * second[i];
    band_means(products, bands);
}

static void ring_means(const float *bands, float *rings) {
    static const float SIZES[RINGS] = {4, 5, 7, 9};
    FOR (ring, RINGS) rings[ring] = 0;
    UNROLL for (int i = 0; i < BAND_COUNT; i++)
        rings[MAX(MAX(i / BANDS_A_SIDE, i % BANDS_A_SIDE), 1) - 1] += bands[i];
    FOR (ring, RINGS) rings[ring] /= SIZES[ring];
}

/* In each ring but the first: 0 for Gaussian noise, and less where a few cosines hold it all. */
static void sparseness(const float *cosines, const float *powers, float *to) {
    float sizes[BLOCK_AREA], bands[BAND_COUNT], rings[RINGS];
    FOR (i, BLOCK_AREA) sizes[i] = fabsf(cosines[i]);
    band_means(sizes, bands);
    FOR (i, BAND_COUNT) bands[i] = bands[i] * bands[i] / (powers[i] + TINY);
    ring_means(bands, rings);
    FOR (ring, RINGS - 1) to[ring] = 8 * (rings[ring + 1] - 0.66f);
}

/* Pixels. */

typedef struct {
    int count, offsets[5];
    float weights[5]; /* Their squares add up to 1. */
} stencil;

enum { ACROSS, DOWN, BEND_ACROSS, BEND_DOWN, CHECK, WIDE_CROSS, VALUE, CROSS, STENCILS };
static const stencil STENCIL[STENCILS] = {
    {2, {0, 1}, {0.707107f, -0.707107f}},
    {2, {0, STRIDE}, {0.707107f, -0.707107f}},
    {3, {0, -1, 1}, {0.816497f, -0.408248f, -0.408248f}},
    {3, {0, -STRIDE, STRIDE}, {0.816497f, -0.408248f, -0.408248f}},
    {4, {0, 1, STRIDE, STRIDE + 1}, {0.5f, -0.5f, -0.5f, 0.5f}},
    {5,
     {0, -3, 3, -3 * STRIDE, 3 * STRIDE},
     {0.894427f, -0.223607f, -0.223607f, -0.223607f, -0.223607f}},
    {1, {0}, {1}},
    {5, {0, -1, 1, -STRIDE, STRIDE}, {0.894427f, -0.223607f, -0.223607f, -0.223607f, -0.223607f}},
};

/* All but the power are about 0 for Gaussian noise. */
typedef struct {
    float power, tail, core, skew, peak;
} moments;

/* Of a filter's output, where all that it reads is known. */
ALWAYS_INLINE moments filter(const padded *pixels, const padded *known, const stencil *f,
                             float *output, float *valid) {
    vfloat count = {0}, roots = {0}, sizes = {0}, squares = {0}, cubes = {0}, peak = {0};
    for (int i = 0; i < CELLS; i += LANES) {
        vfloat sum = {0};
        vfloat is_valid = vsplat(1);
        UNROLL for (int k = 0; k < f->count; k++) {
            sum += f->weights[k] * vload(cells_of(pixels) + i + f->offsets[k]);
            is_valid *= vload(cells_of(known) + i + f->offsets[k]);
        }
        sum *= is_valid;
        vstore(output + i, sum);
        vstore(valid + i, is_valid);
        count += is_valid;
        roots += vsqrt(vabs(sum));
        sizes += vabs(sum);
        squares += sum * sum;
        cubes += sum * sum * sum;
        peak = vmax(peak, vabs(sum));
    }
    const float share = 1 / (vsum_float(count) + TINY);
    const float power = vsum_float(squares) * share;
    const float sigma = sqrtf(power + TINY);
    const float root = vsum_float(roots) * share;
    return (moments){power, 6 * (vsum_float(sizes) * share / sigma - 0.8f),
                     5 * (root * root / sigma - 0.68f),
                     vsum_float(cubes) * share / (sigma * sigma * sigma) / 2,
                     highest_lane(peak) / sigma / 3 - 1};
}

/* The smoothest and the busiest cell of 4 x 4, a mean that favors the flat, and the smoothest
 * quarter. Returns the power of the smoothest row or column. */
static float spread_over_block(const float *output, const float *valid, float usual, float *to) {
    float sums[4][BLOCK_SIDE] = {{0}};
    float counts[4][BLOCK_SIDE] = {{0}};
    float smoothest_line = INFINITY;
    const float prior = 0.25f; /* So that a cell with no known pixel has the usual power. */
    FOR (y, BLOCK_SIDE) {
        vfloat sum = {0}, count = {0};
        for (int x = 0; x < BLOCK_SIDE; x += LANES) {
            const vfloat values = vload(output + y * STRIDE + x);
            const vfloat is_valid = vload(valid + y * STRIDE + x);
            sum += values * values;
            count += is_valid;
            vstore(sums[y / 4] + x, vload(sums[y / 4] + x) + values * values);
            vstore(counts[y / 4] + x, vload(counts[y / 4] + x) + is_valid);
        }
        const float row = (vsum_float(sum) + prior * usual) / (vsum_float(count) + prior);
        smoothest_line = MIN(smoothest_line, row);
    }
    float cell_sums[16] = {0}, cell_counts[16] = {0};
    FOR (x, BLOCK_SIDE) {
        float sum = prior * usual;
        float count = prior;
        FOR (k, 4) {
            sum += sums[k][x];
            count += counts[k][x];
            cell_sums[4 * k + x / 4] += sums[k][x];
            cell_counts[4 * k + x / 4] += counts[k][x];
        }
        smoothest_line = MIN(smoothest_line, sum / count);
    }
    float lowest = INFINITY;
    float highest = 0;
    float roots = 0;
    float quarters[4] = {0};
    FOR (i, 16) {
        const float power = (cell_sums[i] + prior * usual) / (cell_counts[i] + prior);
        lowest = MIN(lowest, power);
        highest = MAX(highest, power);
        roots += sqrtf(power) / 16;
        quarters[i / 8 * 2 + i % 4 / 2] += power / 4;
    }
    to[0] = lowest;
    to[1] = highest;
    to[2] = roots * roots;
    to[3] = MIN(MIN(quarters[0], quarters[1]), MIN(quarters[2], quarters[3]));
    return smoothest_line;
}

/* Whether the brighter parts of the block are the rougher ones. */
static float rise_with_tone(const padded *pixels, const float *output, float tone_power) {
    vfloat products = {0}, squares = {0};
    for (int i = 0; i < CELLS; i += LANES) {
        const vfloat values = vload(output + i);
        const vfloat ground = vload(pixels->at + i) - 0.894427f * values;
        products += ground * values * values;
        squares += values * values;
    }
    return vsum_float(products) / (vsum_float(squares) + TINY) / sqrtf(tone_power + TINY);
}

static float share_of_repeats(const padded *pixels, const padded *known) {
    vfloat repeats = {0}, pairs = {0};
    for (int i = 0; i < CELLS; i += LANES)
        FOR (axis, 2) {
            const int next = i + (axis ? STRIDE : 1);
            const vfloat both = vload(known->at + i) * vload(cells_of(known) + next);
            const vfloat step = vload(pixels->at + i) - vload(cells_of(pixels) + next);
            pairs += both;
            repeats += vselect(vabs(step) < 1e-4f, both, vsplat(0));
        }
    return vsum_float(repeats) / (vsum_float(pairs) + TINY);
}

static void pad(const float *block, padded *to) {
    *to = (padded){0};
    FOR (y, BLOCK_SIDE)
        memcpy(to->at + y * STRIDE, block + y * BLOCK_SIDE, BLOCK_SIDE * sizeof *block);
}

static void describe_pixels(const float *block, const padded *known, gray_features *to) {
    padded pixels;
    pad(block, &pixels);
    float output[CELLS], valid[CELLS];
    moments m[STENCILS];
    UNROLL for (int k = 0; k < STENCILS; k++) m[k] =
        filter(&pixels, known, STENCIL + k, output, valid);
    FOR (k, CHECK + 1) to->differences[k] = m[k].power;
    /* The output that is left is that of the last stencil. */
    const float smoothest_line = spread_over_block(output, valid, m[CROSS].power, to->cells);
    const float shapes[] = {(m[ACROSS].tail + m[DOWN].tail) / 2,
                            (m[ACROSS].core + m[DOWN].core) / 2,
                            m[CHECK].tail,
                            m[CHECK].core,
                            m[CROSS].tail,
                            m[CROSS].core,
                            m[CROSS].skew,
                            m[CROSS].peak,
                            m[WIDE_CROSS].tail,
                            m[WIDE_CROSS].skew,
                            m[VALUE].tail,
                            m[VALUE].skew,
                            m[VALUE].peak,
                            3 * share_of_repeats(&pixels, known),
                            rise_with_tone(&pixels, output, m[VALUE].power),
                            4 * sqrtf(smoothest_line / (m[CROSS].power + TINY)) - 2};
    memcpy(to->shapes + RINGS - 1, shapes, sizeof shapes);
}

/* From channels to brightness and two color differences, as the denoiser turns them. */
static void to_opponents(float (*blocks)[BLOCK_AREA]) {
    FOR (i, BLOCK_AREA) {
        const float first = blocks[0][i];
        const float second = blocks[1][i];
        const float third = blocks[2][i];
        blocks[0][i] = 0.577350f * (first + second + third);
        blocks[1][i] = 0.707107f * (first - third);
        blocks[2][i] = 0.408248f * (first - 2 * second + third);
    }
}

static void describe_colors(float (*pixels)[BLOCK_AREA], float (*cosines)[BLOCK_AREA],
                            const padded *known, block_features *to) {
    float bands[BAND_COUNT], shared[RINGS];
    float *const rings[COLORS] = {to->gray.rings, to->color.rings[0], to->color.rings[1]};
    FOR (c, COLORS) {
        band_products(cosines[c], cosines[c], bands);
        ring_means(bands, rings[c]);
    }
    FOR (c, COLORS) {
        const ptrdiff_t next = (c + 1) % COLORS;
        band_products(cosines[c], cosines[next], bands);
        ring_means(bands, shared);
        to->color.agreement[c] = shared[2] / (sqrtf(rings[c][2]) * sqrtf(rings[next][2]) + TINY);
    }
    to_opponents(pixels);
    to_opponents(cosines);
    FOR (c, COLORS - 1) band_products(cosines[c + 1], cosines[c + 1], to->color.bands[c]);
    padded difference;
    float output[CELLS], valid[CELLS];
    pad(pixels[1], &difference);
    to->color.tail = filter(&difference, known, STENCIL + CROSS, output, valid).tail;
}

static void describe(const block_source *source, block_features *to, double *means) {
    float pixels[COLORS][BLOCK_AREA], cosines[COLORS][BLOCK_AREA], known[COLORS][BLOCK_AREA];
    *to = (block_features){0};
    for (int c = 0; c < source->channels; c++) {
        means[c] = read_block(source, c, pixels[c], known[c], &to->gray);
        source->kernels->transform(source->basis, pixels[c], BLOCK_SIDE, cosines[c]);
        cosines[c][0] = 0;
        if (c)
            FOR (i, BLOCK_AREA) known[0][i] *= known[c][i];
    }
    padded all_known;
    pad(known[0], &all_known);
    if (source->channels == COLORS) describe_colors(pixels, cosines, &all_known, to);
    band_products(cosines[0], cosines[0], to->gray.bands);
    if (source->channels == 1) ring_means(to->gray.bands, to->gray.rings);
    sparseness(cosines[0], to->gray.bands, to->gray.shapes);
    describe_pixels(pixels[0], &all_known, &to->gray);
    FOR (side, 2) to->gray.at_ends[side] = 3 * sqrtf(to->gray.at_ends[side]);
    to->gray.gaps *= 3;
}

static void take_logs(float *powers, int count, float unit) {
    float all[GRAY_FEATURES] = {0};
    memcpy(all, powers, (size_t)count * sizeof *all);
    for (int i = 0; i < count; i += LANES)
        vstore(all + i, vlog2(vload(all + i) / unit + 1e-4f) * (0.693147f / 3));
    memcpy(powers, all, (size_t)count * sizeof *all);
}

/* The network. */

ALWAYS_INLINE void apply_to_tile(const layer *dense, const float *from, ptrdiff_t from_stride,
                                 ptrdiff_t column, int vectors, float least, matrix to) {
    vfloat sums[4][2];
    UNROLL for (int i = 0; i < 4 * vectors; i++) sums[i % 4][i / 4] =
        vload(dense->bias + column + i / 4 * LANES);
    FOR (k, dense->inputs) {
        const float *const weights = dense->weights + k * dense->outputs + column;
        UNROLL for (int i = 0; i < 4 * vectors; i++) sums[i % 4][i / 4] +=
            from[i % 4 * from_stride + k] * vload(weights + i / 4 * LANES);
    }
    UNROLL for (int i = 0; i < 4 * vectors; i++)
        vstore(to.values + i % 4 * to.stride + column + i / 4 * LANES,
               vmax(sums[i % 4][i / 4], vsplat(least)));
}

static void apply(const layer *dense, matrix from, ptrdiff_t rows, float least, matrix to) {
    for (ptrdiff_t row = 0; row < rows; row += 4) {
        const float *const inputs = from.values + row * from.stride;
        const matrix outputs = {to.values + row * to.stride, to.stride};
        ptrdiff_t column = 0;
        for (; column + 2 * LANES <= dense->outputs; column += 2 * LANES)
            apply_to_tile(dense, inputs, from.stride, column, 2, least, outputs);
        if (column < dense->outputs)
            apply_to_tile(dense, inputs, from.stride, column, 1, least, outputs);
    }
}

const model_kernels WITH_ISA(burnish_model_kernels) = {describe, take_logs, apply};
