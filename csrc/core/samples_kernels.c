/* Loops that the compiler vectorises once their type, and where possible stride, is constant. */
#include "core/samples.h"
#include "core/vector.h"

#define SPECIALIZE_STRIDE(loop, type, size, run, ...)                                              \
    if (run.stride == size) loop(run.first, type, size, run.count, __VA_ARGS__);                   \
    else loop(run.first, type, run.stride, run.count, __VA_ARGS__)

#define SPECIALIZE(loop, run, ...)                                                                 \
    switch (run.type) {                                                                            \
    case BURNISH_UINT8: SPECIALIZE_STRIDE(loop, BURNISH_UINT8, 1, run, __VA_ARGS__); break;        \
    case BURNISH_UINT16: SPECIALIZE_STRIDE(loop, BURNISH_UINT16, 2, run, __VA_ARGS__); break;      \
    case BURNISH_FLOAT32: SPECIALIZE_STRIDE(loop, BURNISH_FLOAT32, 4, run, __VA_ARGS__); break;    \
    default: SPECIALIZE_STRIDE(loop, BURNISH_FLOAT64, 8, run, __VA_ARGS__);                        \
    }

ALWAYS_INLINE void load_loop(const char *restrict first, burnish_type type, ptrdiff_t stride,
                             ptrdiff_t count, double scale, double shift, float *restrict to) {
    for (ptrdiff_t i = 0; i < count; i++)
        to[i] = (float)(sample_value(first + i * stride, type) * scale - shift);
}

ALWAYS_INLINE void store_loop(char *restrict first, burnish_type type, ptrdiff_t stride,
                              ptrdiff_t count, double unscale, double shift,
                              const float *restrict from) {
    for (ptrdiff_t i = 0; i < count; i++)
        sample_set(first + i * stride, type, (from[i] + shift) * unscale);
}

/* The same 16 partial sums on every instruction set, so that all find the same mean. */
ALWAYS_INLINE void summarize_loop(const char *first, burnish_type type, ptrdiff_t stride,
                                  ptrdiff_t count, sample_summary *summary) {
    enum { WAYS = 16 };
    double low[WAYS], high[WAYS], sum[WAYS] = {0};
    for (int k = 0; k < WAYS; k++) low[k] = summary->low, high[k] = summary->high;
    ptrdiff_t i = 0;
    for (; i + WAYS <= count; i += WAYS) {
#pragma GCC unroll 1
        for (int k = 0; k < WAYS; k++) {
            const double x = sample_value(first + (i + k) * stride, type);
            low[k] = x < low[k] ? x : low[k];
            high[k] = x > high[k] ? x : high[k];
            sum[k] += x;
        }
    }
    sample_summary all = {low[0], high[0], 0, summary->finite};
    for (int k = 0; k < WAYS && i > 0; k++) {
        all.low = MIN(low[k], all.low);
        all.high = MAX(high[k], all.high);
        all.sum += sum[k];
    }
    for (; i < count; i++) {
        const double x = sample_value(first + i * stride, type);
        all.low = MIN(x, all.low);
        all.high = MAX(x, all.high);
        all.sum += x;
    }
    /* Finite doubles can overflow their sum too, so look before blaming the samples. */
    if (!isfinite(all.sum))
        for (i = 0; i < count; i++)
            all.finite &= isfinite(sample_value(first + i * stride, type)) != 0;
    all.sum += summary->sum;
    *summary = all;
}

static void load(sample_run run, double scale, double shift, float *to) {
    SPECIALIZE(load_loop, run, scale, shift, to)
}

static void store(sample_run run, double scale, double shift, const float *from) {
    SPECIALIZE(store_loop, run, 1 / scale, shift, from)
}

static void summarize(sample_run run, sample_summary *summary) {
    SPECIALIZE(summarize_loop, run, summary)
}

const sample_kernels WITH_ISA(burnish_sample_kernels) = {summarize, load, store};
