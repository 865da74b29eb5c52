/* The vector kernels of checking a residual. */
#ifndef BURNISH_CHECK_KERNELS_H
#define BURNISH_CHECK_KERNELS_H

#include "core/common.h"
#include "core/cpu.h"

typedef struct {
    const double *observed[2], *estimate[2];
    double origin, unit;
} row_pair;

typedef struct {
    /* The means of `count` squares of 2 x 2, as (value - origin) / unit. */
    void (*bin)(const row_pair *rows, ptrdiff_t count, float *residual, float *estimate);
    /* The same of floats, with a weight on the lower row. */
    void (*halve)(const float *upper, const float *lower, float weight, ptrdiff_t count, float *to);
    /* The places of the values that are larger in size than `limit`. Returns their number. */
    ptrdiff_t (*beyond)(const float *values, ptrdiff_t count, float limit, int32_t *places);
} check_kernels;

DECLARE_KERNELS(check_kernels, burnish_check_kernels);

#endif
