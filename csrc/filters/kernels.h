/* The vector kernels of separable filters. */
#ifndef BURNISH_FILTERS_KERNELS_H
#define BURNISH_FILTERS_KERNELS_H

#include "filters/lines.h"

enum { STRIP = MAX_LANES }; /* The rows that are mapped together. */

typedef struct {
    /* For each of `lines` lines from `first` on: `count` values, from rows `stride` apart. */
    void (*combine)(const line_map *map, reduction how, ptrdiff_t first, ptrdiff_t lines,
                    const float *from, ptrdiff_t stride, ptrdiff_t count, float *to,
                    ptrdiff_t to_stride);
    /* Both sides are multiples of `STRIP`. */
    void (*transpose)(const float *from, ptrdiff_t rows, ptrdiff_t columns, float *to);
    void (*multiply)(const float *from, const float *factors, ptrdiff_t count, float *to);
} filter_kernels;

DECLARE_KERNELS(filter_kernels, burnish_filter_kernels);

#endif
