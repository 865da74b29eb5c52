/* Vectors of floats as wide as the instruction set being compiled for. Kernel files only. */
#ifndef BURNISH_CORE_VECTOR_H
#define BURNISH_CORE_VECTOR_H

#include "core/common.h"
#include "core/cpu.h"

#if defined(__SSE2__)
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

#if defined(__AVX512F__)
#define LANES 16
#define X86(name) _mm512_##name
#elif defined(__AVX2__)
#define LANES 8
#define X86(name) _mm256_##name
#elif defined(__SSE2__)
#define LANES 4
#define X86(name) _mm_##name
#else
#define LANES 4
#endif

typedef float vfloat __attribute__((vector_size(4 * LANES)));
typedef int32_t vint __attribute__((vector_size(4 * LANES)));
typedef float vfloat_unaligned __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
typedef int32_t vint_unaligned __attribute__((vector_size(4 * LANES), aligned(4), may_alias));

/* A row of a patch, whatever the instruction set. Never passed by value, which the baseline's
 * calling convention cannot do. */
typedef float eight __attribute__((vector_size(32), aligned(4), may_alias));
typedef int32_t eight_ints __attribute__((vector_size(32)));
#define ABS_EIGHT(v) ((eight)((eight_ints)(v) & INT32_MAX))

ALWAYS_INLINE vfloat vload(const float *from) { return *(const vfloat_unaligned *)from; }
ALWAYS_INLINE void vstore(float *to, vfloat v) { *(vfloat_unaligned *)to = v; }
ALWAYS_INLINE vint vload_int(const int32_t *from) { return *(const vint_unaligned *)from; }
ALWAYS_INLINE void vstore_int(int32_t *to, vint v) { *(vint_unaligned *)to = v; }
ALWAYS_INLINE vfloat vsplat(float x) { return x - (vfloat){0}; }

/* `mask` is the result of a comparison. */
ALWAYS_INLINE vfloat vselect(vint mask, vfloat yes, vfloat no) {
    return (vfloat)((mask & (vint)yes) | (~mask & (vint)no));
}

ALWAYS_INLINE vfloat vabs(vfloat v) { return (vfloat)((vint)v & INT32_MAX); }

#if defined(X86)
ALWAYS_INLINE vfloat vmin(vfloat a, vfloat b) { return X86(min_ps)(a, b); }
ALWAYS_INLINE vfloat vmax(vfloat a, vfloat b) { return X86(max_ps)(a, b); }
ALWAYS_INLINE vfloat vsqrt(vfloat v) { return X86(sqrt_ps)(v); }
#elif defined(__aarch64__)
ALWAYS_INLINE vfloat vmin(vfloat a, vfloat b) { return vminq_f32(a, b); }
ALWAYS_INLINE vfloat vmax(vfloat a, vfloat b) { return vmaxq_f32(a, b); }
ALWAYS_INLINE vfloat vsqrt(vfloat v) { return vsqrtq_f32(v); }
#else
ALWAYS_INLINE vfloat vmin(vfloat a, vfloat b) { return vselect(a < b, a, b); }
ALWAYS_INLINE vfloat vmax(vfloat a, vfloat b) { return vselect(a > b, a, b); }
ALWAYS_INLINE vfloat vsqrt(vfloat v) {
    for (int i = 0; i < LANES; i++) v[i] = sqrtf(v[i]);
    return v;
}
#endif

/* 1 / v and 1 / sqrt(v) for positive, normal v, within a few units in the last place. On wide
 * vectors, an estimate and a Newton step are several times faster than the divider. */
#if LANES == 16
#define ESTIMATE(name) _mm512_##name##14_ps
#elif LANES == 8
#define ESTIMATE(name) _mm256_##name##_ps
#endif
#ifdef ESTIMATE
ALWAYS_INLINE vfloat vreciprocal(vfloat v) {
    const vfloat r = ESTIMATE(rcp)(v);
    return r + r * (1.0f - v * r);
}
ALWAYS_INLINE vfloat vrsqrt(vfloat v) {
    const vfloat r = ESTIMATE(rsqrt)(v);
    return r * (1.5f - 0.5f * v * r * r);
}
#else
ALWAYS_INLINE vfloat vreciprocal(vfloat v) { return 1.0f / v; }
ALWAYS_INLINE vfloat vrsqrt(vfloat v) { return 1.0f / vsqrt(v); }
#endif

/* The vectors one lane to the right of `here` and one to its left, in a row of vectors. */
#if LANES == 16
#define LANES_FROM(n) LANES8_FROM(n), LANES8_FROM(n + 8)
#elif LANES == 8
#define LANES_FROM(n) LANES8_FROM(n)
#else
#define LANES_FROM(n) n, n + 1, n + 2, n + 3
#endif
#define LANES8_FROM(n) n, n + 1, n + 2, n + 3, n + 4, n + 5, n + 6, n + 7
#ifdef __clang__
#define VSHUFFLE(mask_type, a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define VSHUFFLE(mask_type, a, b, ...) __builtin_shuffle(a, b, (mask_type){__VA_ARGS__})
#endif

#if LANES == 8 /* GCC would use two of the slow permutations across the whole vector. */
ALWAYS_INLINE vfloat vright(vfloat here, vfloat next) {
    const __m256i middle = (__m256i)_mm256_permute2f128_ps(here, next, 0x21);
    return (vfloat)_mm256_alignr_epi8(middle, (__m256i)here, 4);
}
ALWAYS_INLINE vfloat vleft(vfloat previous, vfloat here) {
    const __m256i middle = (__m256i)_mm256_permute2f128_ps(previous, here, 0x21);
    return (vfloat)_mm256_alignr_epi8((__m256i)here, middle, 12);
}
#else
ALWAYS_INLINE vfloat vright(vfloat here, vfloat next) {
    return VSHUFFLE(vint, here, next, LANES_FROM(1));
}
ALWAYS_INLINE vfloat vleft(vfloat previous, vfloat here) {
    return VSHUFFLE(vint, previous, here, LANES_FROM(LANES - 1));
}
#endif
ALWAYS_INLINE vint vlane_numbers(void) { return (vint){LANES_FROM(0)}; }

ALWAYS_INLINE double vsum(vfloat v) {
    double sum = 0;
    for (int i = 0; i < LANES; i++) sum += v[i];
    return sum;
}

ALWAYS_INLINE float vsum_float(vfloat v) {
    float sum = 0;
    for (int i = 0; i < LANES; i++) sum += v[i];
    return sum;
}

/* Bit i is set where lane i of a comparison is true. */
ALWAYS_INLINE unsigned vbits(vint mask) {
#if defined(__AVX512F__)
    return _mm512_movepi32_mask((__m512i)mask);
#elif defined(X86)
    return (unsigned)X86(movemask_ps)((vfloat)mask);
#else
    unsigned bits = 0;
    for (int i = 0; i < LANES; i++) bits |= (unsigned)mask[i] & 1u << i;
    return bits;
#endif
}

ALWAYS_INLINE void transpose_4x4(const float *from, ptrdiff_t from_stride, float *to,
                                 ptrdiff_t to_stride) {
    typedef float quad __attribute__((vector_size(16), aligned(4), may_alias));
    typedef int32_t quad_mask __attribute__((vector_size(16), unused));
    quad rows[4], mixed[4];
    for (int i = 0; i < 4; i++) rows[i] = *(const quad *)(from + i * from_stride);
    for (int round = 0; round < 2; round++) {
        for (int i = 0; i < 2; i++) {
            mixed[2 * i] = VSHUFFLE(quad_mask, rows[i], rows[i + 2], 0, 4, 1, 5);
            mixed[2 * i + 1] = VSHUFFLE(quad_mask, rows[i], rows[i + 2], 2, 6, 3, 7);
        }
        for (int i = 0; i < 4; i++) rows[i] = mixed[i];
    }
    for (int i = 0; i < 4; i++) *(quad *)(to + i * to_stride) = rows[i];
}

/* The largest square that transposes well in registers. */
#if defined(__AVX2__)
enum { SQUARE = 8 };
ALWAYS_INLINE void transpose_square(const float *from, ptrdiff_t from_stride, float *to,
                                    ptrdiff_t to_stride) {
    UNROLL for (int half = 0; half < 8; half += 4) {
        __m256 rows[4], mixed[4];
        UNROLL for (int i = 0; i < 4; i++) rows[i] =
            _mm256_loadu2_m128(from + (i + 4) * from_stride + half, from + i * from_stride + half);
        UNROLL for (int round = 0; round < 2; round++) {
            UNROLL for (int i = 0; i < 2; i++) {
                mixed[2 * i] = _mm256_unpacklo_ps(rows[i], rows[i + 2]);
                mixed[2 * i + 1] = _mm256_unpackhi_ps(rows[i], rows[i + 2]);
            }
            UNROLL for (int i = 0; i < 4; i++) rows[i] = mixed[i];
        }
        UNROLL for (int i = 0; i < 4; i++) _mm256_storeu_ps(to + (half + i) * to_stride, rows[i]);
    }
}
#else
enum { SQUARE = 4 };
#define transpose_square transpose_4x4
#endif

/* For positive, normal v. The series is that of atanh, on a mantissa in [sqrt(1/2), sqrt(2)). */
ALWAYS_INLINE vfloat vlog2(vfloat v) {
    const int32_t sqrt_half_bits = 0x3f3504f3;
    const vint exponent = ((vint)v - sqrt_half_bits) >> 23;
    const vfloat mantissa = (vfloat)((vint)v - exponent * (1 << 23));
    const vfloat s = (mantissa - 1.0f) * vreciprocal(mantissa + 1.0f), s2 = s * s;
    return __builtin_convertvector(exponent, vfloat) +
           s * (2.88539008f + s2 * (0.96179669f + s2 * (0.57707802f + s2 * 0.41219858f)));
}

/* Saturates at 2^-120 and 2^120. The series is Taylor's, on a fraction in [-1/2, 1/2]. */
ALWAYS_INLINE vfloat vexp2(vfloat v) {
    v = vmin(vmax(v, vsplat(-120.0f)), vsplat(120.0f));
    const vint biased = __builtin_convertvector(v + 127.5f, vint);
    const vfloat t = v - __builtin_convertvector(biased - 127, vfloat);
    const vfloat tail = 0.05550411f + t * (0.00961813f + t * (0.00133336f + t * 0.00015404f));
    return (vfloat)(biased << 23) * (1.0f + t * (0.69314718f + t * (0.24022651f + t * tail)));
}

ALWAYS_INLINE vfloat vpow(vfloat base, vfloat exponent) { return vexp2(exponent * vlog2(base)); }

#endif
