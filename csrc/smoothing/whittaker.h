/* Whittaker's smoother: the x that minimises sum weight (x - sample)^2 + stiffness (difference of
 * x)^2, for a ladder of widths at once. Narrow ones take third differences, and so keep a peak's
 * height. */
#ifndef BURNISH_SMOOTHING_WHITTAKER_H
#define BURNISH_SMOOTHING_WHITTAKER_H

#include "core/common.h"

enum { SMOOTHERS = 14, BANDS = 3 };

/* For one sample. */
typedef struct {
    double fits[SMOOTHERS];
    double leverages[SMOOTHERS];      /* The derivative of each fit by the sample. */
    double factors[BANDS][SMOOTHERS]; /* Room for the work. */
} smooth_fits;

/* The weights are positive. `fits` has room for `BANDS` more on either side. */
void burnish_whittaker(const double *samples, const double *weights, ptrdiff_t length,
                       smooth_fits *fits);

#endif
