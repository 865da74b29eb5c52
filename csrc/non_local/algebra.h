/* Products and Cholesky solves of small matrices. Part of kernels.c.
 * Rows come in multiples of BLOCK, and columns in whole vectors. */
#ifndef BURNISH_NON_LOCAL_ALGEBRA_H
#define BURNISH_NON_LOCAL_ALGEBRA_H

#include "core/vector.h"

enum { BLOCK = 4 };

typedef struct {
    const float *data;
    ptrdiff_t down, across; /* The strides between its BLOCK rows, and along the sum. */
} left_factor;

ALWAYS_INLINE void product_tile(float *to, ptrdiff_t to_stride, left_factor a, const float *b,
                                ptrdiff_t b_stride, int depth, int vectors, bool subtract) {
    vfloat sums[BLOCK][3];
    UNROLL for (int i = 0; i < BLOCK; i++) UNROLL for (int v = 0; v < vectors; v++) sums[i][v] =
        subtract ? vload(to + i * to_stride + v * LANES) : vsplat(0);
    for (int l = 0; l < depth; l++, a.data += a.across, b += b_stride) {
        vfloat row[3];
        UNROLL for (int v = 0; v < vectors; v++) row[v] = vload(b + v * LANES);
        UNROLL for (int i = 0; i < BLOCK; i++) {
            const vfloat factor = vsplat(a.data[i * a.down]);
            UNROLL for (int v = 0; v < vectors; v++) sums[i][v] =
                subtract ? sums[i][v] - factor * row[v] : sums[i][v] + factor * row[v];
        }
    }
    UNROLL for (int i = 0; i < BLOCK; i++) UNROLL for (int v = 0; v < vectors; v++)
        vstore(to + i * to_stride + v * LANES, sums[i][v]);
}

/* BLOCK rows of `to` become a b, or have it subtracted. */
ALWAYS_INLINE void product(float *to, ptrdiff_t to_stride, left_factor a, const float *b,
                           ptrdiff_t b_stride, int depth, int columns, bool subtract) {
    for (int x = 0, rest; (rest = (columns - x) / LANES) > 0;) {
        if (rest == 1) product_tile(to + x, to_stride, a, b + x, b_stride, depth, 1, subtract);
        else if (rest == 2 || rest == 4)
            product_tile(to + x, to_stride, a, b + x, b_stride, depth, 2, subtract);
        else product_tile(to + x, to_stride, a, b + x, b_stride, depth, 3, subtract);
        x += LANES * (rest == 4 ? 2 : MIN(rest, 3));
    }
}

/* The upper triangle of t' t, and whatever else shares a vector with it. */
static void gram(float *to, ptrdiff_t to_stride, const float *t, int rows, int pitch, int depth) {
    for (int r = 0; r < rows; r += BLOCK) {
        const int first = r / LANES * LANES;
        product(to + r * to_stride + first, to_stride, (left_factor){t + r, 1, pitch}, t + first,
                pitch, depth, pitch - first, false);
    }
}

/* A diagonal block of the factor U: its upper triangle, with the diagonal inverted. */
typedef struct {
    float u[BLOCK][BLOCK];
} pivot_block;

ALWAYS_INLINE pivot_block factor_pivots(const float *corner, ptrdiff_t stride, float least) {
    pivot_block p = {{{0}}};
    float scaled[BLOCK][BLOCK], inverse[BLOCK]; /* As L D L', which keeps roots off the chain. */
    UNROLL for (int i = 0; i < BLOCK; i++) {
        UNROLL for (int j = i; j < BLOCK; j++) {
            scaled[i][j] = corner[i * stride + j];
            UNROLL for (int l = 0; l < i; l++) scaled[i][j] -=
                scaled[l][i] * scaled[l][j] * inverse[l];
        }
        inverse[i] = 1 / MAX(scaled[i][i], least);
        p.u[i][i] = sqrtf(inverse[i]);
        UNROLL for (int j = i + 1; j < BLOCK; j++) p.u[i][j] = scaled[i][j] * p.u[i][i];
    }
    return p;
}

ALWAYS_INLINE void substitute(float *rows, ptrdiff_t stride, int columns, pivot_block p,
                              bool backward) {
    for (int x = 0; x < columns; x += LANES) {
        vfloat solved[BLOCK];
        UNROLL for (int step = 0; step < BLOCK; step++) {
            const int i = backward ? BLOCK - 1 - step : step;
            vfloat value = vload(rows + i * stride + x);
            UNROLL for (int l = 0; l < step; l++) value -=
                solved[l] * (backward ? p.u[i][BLOCK - 1 - l] : p.u[l][i]);
            vstore(rows + i * stride + x, solved[step] = value * p.u[i][i]);
        }
    }
}

/* Each row of `system` is `pitch` entries of a positive definite A, then `columns` entries of B.
 * Replaces B by A^-1 B. No pivot is taken as less than `least`. */
static void solve(float *system, ptrdiff_t stride, int rows, int pitch, int columns, float least,
                  pivot_block *pivots) {
    for (int r = 0; r < rows; r += BLOCK) {
        const int first = r / LANES * LANES, width = pitch + columns - first;
        float *const block = system + r * stride;
        product(block + first, stride, (left_factor){system + r, 1, stride}, system + first, stride,
                r, width, true);
        pivots[r / BLOCK] = factor_pivots(block + r, stride, least);
        substitute(block + first, stride, width, pivots[r / BLOCK], false);
    }
    for (int r = rows - BLOCK; r >= 0; r -= BLOCK) {
        float *const block = system + r * stride;
        product(block + pitch, stride, (left_factor){block + r + BLOCK, stride, 1},
                block + BLOCK * stride + pitch, stride, rows - r - BLOCK, columns, true);
        substitute(block + pitch, stride, columns, pivots[r / BLOCK], true);
    }
}

#endif
