/* Whether the jumps of a fit are the signal's, or only cut a slope into stairs. */
#ifndef BURNISH_MULTIQUADRATIC_JUMPS_H
#define BURNISH_MULTIQUADRATIC_JUMPS_H

#include "core/common.h"

typedef struct {
    ptrdiff_t length;
    const double *samples, *fit;
    const double *weights; /* May be NULL. */
    double variance;       /* Of a sample of weight 1. */
    double least_jump;     /* A larger step in the fit is a jump. */
} fitted_signal;

/* Whether the samples are level between the jumps. True steps fail 3 times in 1,000. */
bool burnish_is_level_between_jumps(const fitted_signal *signal);

/* The height of the largest jump where the samples show a slope, and no step; or 0. */
double burnish_largest_false_jump(const fitted_signal *signal);

#endif
