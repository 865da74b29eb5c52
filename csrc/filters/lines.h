/* Separable filters and resamplings. Planes are gapless, and those of a volume count as channels.
 */
#ifndef BURNISH_FILTERS_LINES_H
#define BURNISH_FILTERS_LINES_H

#include "core/planes.h"

/* Factors for the samples of a stack. Its planes repeat if it has fewer, and without data all the
 * factors are 1. */
static inline const float *factors_at(const planes *factors, ptrdiff_t plane, ptrdiff_t y) {
    if (!factors->data) return NULL;
    return factors->data + (plane % factors->channels * factors->height + y) * factors->width;
}

/* Sample i of a new line is made of the old samples `sources[i * source_step + t]`, with
 * `weights[i * weight_step + t]`, for each t below `taps`. With no taps the line stays as it is. */
typedef struct {
    const int32_t *sources;
    const float *weights;
    ptrdiff_t taps, source_step, weight_step;
} line_map;

typedef enum { REDUCE_SUM, REDUCE_LOWEST, REDUCE_HIGHEST } reduction;

/* Map the columns and the rows of each plane, and multiply by `after`. */
burnish_status burnish_map_lines(const planes *from, const line_map *down, const line_map *across,
                                 reduction how, const planes *after, const planes *to, team *crew);

#endif
