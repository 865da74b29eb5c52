#include "filters/kernels.h"

#include "core/vector.h"

ALWAYS_INLINE vfloat joined(reduction how, vfloat sofar, vfloat value, float weight) {
    if (how == REDUCE_SUM) return sofar + weight * value;
    return how == REDUCE_LOWEST ? vmin(sofar, value) : vmax(sofar, value);
}

ALWAYS_INLINE float neutral(reduction how) {
    return how == REDUCE_SUM ? 0 : how == REDUCE_LOWEST ? INFINITY : -INFINITY;
}

typedef struct {
    const int32_t *sources;
    const float *weights;
    ptrdiff_t taps, stride;
} stencil;

ALWAYS_INLINE void combine_vectors(reduction how, int vectors, stencil s, const float *from,
                                   float *to) {
    vfloat sums[8];
    UNROLL for (int v = 0; v < vectors; v++) sums[v] = vsplat(neutral(how));
    for (ptrdiff_t t = 0; t < s.taps; t++) {
        const float *const row = from + s.sources[t] * s.stride;
        UNROLL for (int v = 0; v < vectors; v++) sums[v] =
            joined(how, sums[v], vload(row + v * LANES), s.weights[t]);
    }
    UNROLL for (int v = 0; v < vectors; v++) vstore(to + v * LANES, sums[v]);
}

ALWAYS_INLINE void combine_line(reduction how, stencil s, const float *from, ptrdiff_t count,
                                float *to) {
    if (count == STRIP) {
        combine_vectors(how, STRIP / LANES, s, from, to);
    } else if (count >= LANES) {
        ptrdiff_t x = 0;
        for (; x + 8 * LANES <= count; x += 8 * LANES) combine_vectors(how, 8, s, from + x, to + x);
        for (; x < count; x += LANES) {
            const ptrdiff_t at = MIN(x, count - LANES);
            combine_vectors(how, 1, s, from + at, to + at);
        }
    } else {
        for (ptrdiff_t x = 0; x < count; x++) {
            vfloat sum = vsplat(neutral(how));
            for (ptrdiff_t t = 0; t < s.taps; t++)
                sum = joined(how, sum, vsplat(from[s.sources[t] * s.stride + x]), s.weights[t]);
            to[x] = sum[0];
        }
    }
}

static void combine(const line_map *map, reduction how, ptrdiff_t first, ptrdiff_t lines,
                    const float *from, ptrdiff_t stride, ptrdiff_t count, float *to,
                    ptrdiff_t to_stride) {
    stencil s = {map->sources + first * map->source_step, map->weights + first * map->weight_step,
                 map->taps, stride};
    const ptrdiff_t source_step = map->source_step, weight_step = map->weight_step;
    for (ptrdiff_t i = 0; i < lines; i++, to += to_stride) {
        if (i) s.sources += source_step, s.weights += weight_step;
        if (how == REDUCE_SUM) combine_line(REDUCE_SUM, s, from, count, to);
        else if (how == REDUCE_LOWEST) combine_line(REDUCE_LOWEST, s, from, count, to);
        else combine_line(REDUCE_HIGHEST, s, from, count, to);
    }
}

static void transpose(const float *from, ptrdiff_t rows, ptrdiff_t columns, float *to) {
    for (ptrdiff_t y = 0; y < rows; y += SQUARE)
        for (ptrdiff_t x = 0; x < columns; x += SQUARE)
            transpose_square(from + y * columns + x, columns, to + x * rows + y, rows);
}

static void multiply(const float *from, const float *factors, ptrdiff_t count, float *to) {
    ptrdiff_t x = 0;
    for (; x + LANES <= count; x += LANES) vstore(to + x, vload(from + x) * vload(factors + x));
    for (; x < count; x++) to[x] = from[x] * factors[x];
}

const filter_kernels WITH_ISA(burnish_filter_kernels) = {combine, transpose, multiply};
