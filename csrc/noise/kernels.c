#include "noise/kernels.h"

#include "core/vector.h"

#define BY_TYPE(type, statement)                                                                   \
    switch (type) {                                                                                \
    case BURNISH_UINT8: statement(BURNISH_UINT8, 1); break;                                        \
    case BURNISH_UINT16: statement(BURNISH_UINT16, 2); break;                                      \
    case BURNISH_FLOAT32: statement(BURNISH_FLOAT32, 4); break;                                    \
    default: statement(BURNISH_FLOAT64, 8);                                                        \
    }

ALWAYS_INLINE void read_as(const char *restrict from, ptrdiff_t stride, ptrdiff_t count,
                           burnish_type type, ptrdiff_t size, double *restrict to) {
    if (stride == size)
        FOR (i, count) to[i] = sample_value(from + i * size, type);
    else
        FOR (i, count) to[i] = sample_value(from + i * stride, type);
}

static void read_run(sample_run run, double *to){
#define READ(type, size) read_as(run.first, run.stride, run.count, type, size, to)
    BY_TYPE(run.type, READ)}

ALWAYS_INLINE
    void write_as(sample_run run, burnish_type type, ptrdiff_t size, const double *restrict from) {
    char *restrict const to = run.first;
    if (run.stride == size)
        FOR (i, run.count) sample_set(to + i * size, type, from[i]);
    else
        FOR (i, run.count) sample_set(to + i * run.stride, type, from[i]);
}

static void write_run(sample_run run, const double *from) {
#define WRITE(type, size) write_as(run, type, size, from)
    BY_TYPE(run.type, WRITE)
}

static void rescale(const double *values, ptrdiff_t count, double origin, double unit, float *to) {
    FOR (i, count) to[i] = (float)rescaled(values[i], origin, unit);
}

static bool extend(const double *values, ptrdiff_t count, double ends[2]) {
    typedef double pair __attribute__((vector_size(16), aligned(8), may_alias));
    typedef int64_t pair_mask __attribute__((vector_size(16)));
    pair lows[4], highs[4];
    pair_mask gaps = {0};
    FOR (j, 4) {
        lows[j] = (pair){ends[0], ends[0]};
        highs[j] = (pair){ends[1], ends[1]};
    }
    ptrdiff_t i = 0;
    for (; i + 8 <= count; i += 8) {
        UNROLL for (int j = 0; j < 4; j++) {
            const pair v = *(const pair *)(values + i + 2 * j);
            const pair_mask below = v < lows[j];
            const pair_mask above = v > highs[j];
            lows[j] = (pair)((below & (pair_mask)v) | (~below & (pair_mask)lows[j]));
            highs[j] = (pair)((above & (pair_mask)v) | (~above & (pair_mask)highs[j]));
            gaps |= v != v;
        }
    }
    double low = ends[0];
    double high = ends[1];
    bool has_gap = gaps[0] || gaps[1];
    FOR (j, 8) {
        low = MIN(lows[j / 2][j % 2], low);
        high = MAX(highs[j / 2][j % 2], high);
    }
    for (; i < count; i++) {
        low = MIN(values[i], low);
        high = MAX(values[i], high);
        has_gap |= isnan(values[i]);
    }
    ends[0] = low;
    ends[1] = high;
    return has_gap;
}

ALWAYS_INLINE void gather_as(const char *from, const burnish_volume *plane, int height, int width,
                             burnish_type type, ptrdiff_t size, double *to) {
    const ptrdiff_t down = plane->row_stride;
    const ptrdiff_t across = plane->column_stride;
    if (width == 8)
        FOR (y, height) read_as(from + y * down, across, 8, type, size, to + y * 8);
    else
        FOR (y, height) read_as(from + y * down, across, width, type, size, to + y * width);
}

static void gather(const burnish_volume *plane, ptrdiff_t channel, ptrdiff_t y, ptrdiff_t x,
                   int height, int width, double *to) {
    const char *const from = image_run(plane, channel, y, x, 1).first;
#define GATHER(type, size) gather_as(from, plane, height, width, type, size, to)
    BY_TYPE(plane->type, GATHER)
}

ALWAYS_INLINE float highest_lane(vfloat v) {
    float highest = v[0];
    for (int i = 1; i < LANES; i++) highest = MAX(v[i], highest);
    return highest;
}

ALWAYS_INLINE block_facts depart_by(const double *restrict values, int count, double scale,
                                    double gain, const double ends[2], float *restrict to) {
    const double first = values[0] * scale;
    const double low = ends[0];
    const double high = ends[1];
    int64_t repeats = 0, at_ends = 0;
    FOR (i, count) {
        to[i] = (float)((values[i] * scale - first) * gain);
        at_ends += (values[i] == low) | (values[i] == high);
    }
    for (int i = 1; i < count; i++) repeats += values[i] == values[i - 1];
    vfloat below = vsplat(0);
    vfloat above = vsplat(0);
    int i = 0;
    for (; i + LANES <= count; i += LANES) {
        below = vmin(below, vload(to + i));
        above = vmax(above, vload(to + i));
    }
    for (; i < count; i++) {
        below = vmin(below, vsplat(to[i]));
        above = vmax(above, vsplat(to[i]));
    }
    return (block_facts){values[0], (int)repeats, (int)at_ends,
                         highest_lane(above) + highest_lane(-below)};
}

static block_facts depart(const double *values, int count, double scale, double gain,
                          const double ends[2], float *to) {
    return count == 64 ? depart_by(values, 64, scale, gain, ends, to)
                       : depart_by(values, count, scale, gain, ends, to);
}

#define SUM_OF_EIGHT(v) ((v[0] + v[4]) + (v[2] + v[6]) + ((v[1] + v[5]) + (v[3] + v[7])))

/* to = left right, for squares of 8 or 16. */
ALWAYS_INLINE void multiply(const float *left, const float *right, ptrdiff_t stride, int side,
                            float *to) {
    const int runs = side / 8;
    const int rows = 8 / runs;
    for (int top = 0; top < side; top += rows) {
        eight sums[8] = {{0}};
        for (int k = 0; k < side; k++) {
            UNROLL for (int i = 0; i < 8; i++) sums[i] +=
                left[(top + i / runs) * side + k] *
                *(const eight *)(right + k * stride + i % runs * 8);
        }
        UNROLL for (int i = 0; i < 8; i++) * (eight *)(to + top * side + 8 * i) = sums[i];
    }
}

static void transform(const block_basis *basis, const float *from, ptrdiff_t stride, float *to) {
    const int height = basis->height;
    const int width = basis->width;
    float half[MAX_BLOCK];
    if (height == 8 && width == 8) {
        multiply(basis->down, from, stride, 8, half);
        multiply(half, basis->across, 8, 8, to);
    } else if (height == 16 && width == 16) {
        multiply(basis->down, from, stride, 16, half);
        multiply(half, basis->across, 16, 16, to);
    } else {
        FOR (i, height * width) half[i] = 0;
        FOR (i, height)
            FOR (y, height)
                FOR (x, width)
                    half[i * width + x] += basis->down[i * height + y] * from[y * stride + x];
        FOR (i, height * width) to[i] = 0;
        FOR (i, height)
            FOR (k, width)
                FOR (x, width)
                    to[i * width + x] += half[i * width + k] * basis->across[k * width + x];
    }
}

static void powers(const cosine_groups *groups, const float *cosines, float *to) {
    FOR (g, groups->count) {
        eight sum = {0};
        for (int i = groups->first[g]; i < groups->first[g + 1]; i++) {
            const eight run = *(const eight *)(cosines + groups->places[i]);
            sum += run * *(const eight *)groups->weights[i] * run;
        }
        to[g] = SUM_OF_EIGHT(sum);
    }
}

ALWAYS_INLINE void weigh_vectors(float *to, const float *const *from, ptrdiff_t offset,
                                 const float *weights, ptrdiff_t terms, int vectors) {
    vfloat sums[8] = {{0}};
    FOR (i, terms) {
        UNROLL for (int v = 0; v < vectors; v++) sums[v] +=
            weights[i] * vload(from[i] + offset + v * LANES);
    }
    UNROLL for (int v = 0; v < vectors; v++) vstore(to + v * LANES, sums[v]);
}

static void weigh(float *to, const float *const *from, ptrdiff_t offset, const float *weights,
                  ptrdiff_t terms, ptrdiff_t count) {
    ptrdiff_t x = 0;
    for (; x + 8 * LANES <= count; x += 8 * LANES)
        weigh_vectors(to + x, from, offset + x, weights, terms, 8);
    for (; x + LANES <= count; x += LANES)
        weigh_vectors(to + x, from, offset + x, weights, terms, 1);
    for (; x < count; x++) {
        float sum = 0;
        FOR (i, terms) sum += weights[i] * from[i][offset + x];
        to[x] = sum;
    }
}

const noise_kernels WITH_ISA(burnish_noise_kernels) = {read_run, write_run, rescale, extend, gather,
                                                       depart,   transform, powers,  weigh};
