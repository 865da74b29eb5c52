/* Weights for rival fits of a signal, which follow whichever has the least estimated error.
 *
 * The best fit is taken to be the state of a Markov chain that seldom switches, as in Herbster and
 * Warmuth, "Tracking the best expert". So a long stretch is judged as a whole, and a short peak by
 * itself. */
#ifndef BURNISH_SMOOTHING_SWITCHING_H
#define BURNISH_SMOOTHING_SWITCHING_H

#include "smoothing/whittaker.h"

enum { STEP_FITS = 2, RIVALS = SMOOTHERS + STEP_FITS + 1 }; /* The last is the signal itself. */

typedef struct {
    float residuals[RIVALS];
    float risks[RIVALS];   /* In: over the variance of the noise. They are overwritten. */
    float weights[RIVALS]; /* Out: their sum is 1. */
} rival_fits;

void burnish_weigh_rivals(rival_fits *samples, ptrdiff_t length);

#endif
