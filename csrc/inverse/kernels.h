#ifndef BURNISH_INVERSE_KERNELS_H
#define BURNISH_INVERSE_KERNELS_H

#include "inverse/inverse.h"

typedef struct {
    void (*accumulate)(float *to, float keep, const float *from, float share, const float *factors,
                       ptrdiff_t count);
    void (*run_products)(const float *a, const float *b, ptrdiff_t count, ptrdiff_t side,
                         ptrdiff_t runs, float *sums);
} inverse_kernels;

DECLARE_KERNELS(inverse_kernels, burnish_inverse_kernels);

enum { MOST_STAGES = 64 };

typedef struct {
    ptrdiff_t length;
    int stages, radices[MOST_STAGES];
    float *twiddles; /* exp(-2 pi i k / length), as pairs. */
    int32_t *places; /* Where each frequency ends up. */
} fourier_plan;

typedef struct {
    void (*transform)(const fourier_plan *plan, float *line, bool backward);
    void (*amplify)(float *line, ptrdiff_t length, const float *gains, ptrdiff_t step,
                    gain_kind kind);
    /* `ELEMENT` columns of a plane from `x` on, to and from `spectrum`. `line` is scratch. */
    void (*down)(const fourier_plan *plan, const planes *plane, const float *before, ptrdiff_t x,
                 float *line, const half_spectra *spectrum);
    void (*up)(const fourier_plan *plan, const planes *plane, const float *after, ptrdiff_t x,
               float *line, const half_spectra *spectrum);
} fourier_kernels;

DECLARE_KERNELS(fourier_kernels, burnish_fourier_kernels);

#endif
