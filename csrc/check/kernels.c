#include "check/kernels.h"

#include "core/vector.h"

static const double FARTHEST = 1e13;

/* An eighth of the sum of two neighbors, which is finite. */
ALWAYS_INLINE double eighth(const double *row, ptrdiff_t pair) {
    return row[2 * pair] / 8 + row[2 * pair + 1] / 8;
}

static void bin(const row_pair *rows, ptrdiff_t count, float *restrict residual,
                float *restrict estimate) {
    const row_pair pair = *rows;
    const double gain = 2 / MAX(pair.unit, 1e-307);
    FOR (i, count) {
        const double half_observed = eighth(pair.observed[0], i) + eighth(pair.observed[1], i);
        const double half_estimate = eighth(pair.estimate[0], i) + eighth(pair.estimate[1], i);
        const double difference = (half_observed - half_estimate) * gain;
        const double tone = (half_estimate - pair.origin / 2) * gain;
        residual[i] = (float)CLAMP(difference, -FARTHEST, FARTHEST);
        estimate[i] = (float)CLAMP(tone, -FARTHEST, FARTHEST);
    }
}

static void halve(const float *upper, const float *lower, float weight, ptrdiff_t count,
                  float *restrict to) {
    FOR (i, count)
        to[i] = (upper[2 * i] + upper[2 * i + 1] + weight * (lower[2 * i] + lower[2 * i + 1])) / 4;
}

static ptrdiff_t beyond(const float *values, ptrdiff_t count, float limit, int32_t *places) {
    ptrdiff_t found = 0;
    ptrdiff_t x = 0;
    for (; x + LANES <= count; x += LANES)
        for (unsigned lanes = vbits(vabs(vload(values + x)) > limit); lanes; lanes &= lanes - 1)
            places[found++] = (int32_t)x + __builtin_ctz(lanes);
    for (; x < count; x++)
        if (fabsf(values[x]) > limit) places[found++] = (int32_t)x;
    return found;
}

const check_kernels WITH_ISA(burnish_check_kernels) = {bin, halve, beyond};
