/* The logarithm of a gamma variable has a third cumulant of about minus its squared variance, and
 * that of its root has twice as much. The scene adds little to either, between neighbors. */
#include "estimate/speckle.h"

enum { SIDE = 8, MOST_BLOCKS = 400 };
static const double LEAST_VARIANCE = 0.12;  /* With less, the scene's edges decide. */
static const double SKEWS[2] = {0.95, 1.8}; /* Of an intensity, and of an amplitude. */

speckle_form burnish_speckle_form(call_scope *scope, burnish_volume channel, speckle_form guess) {
    const ptrdiff_t across = (ptrdiff_t)channel.width / SIDE;
    const ptrdiff_t count = (ptrdiff_t)channel.height / SIDE * across;
    running_mean squares = {0}, cubes = {0};
    for (ptrdiff_t i = 0; i < count; i += ceil_div(count, MOST_BLOCKS)) {
        double logs[SIDE * SIDE];
        scope->kernels->gather(&channel, 0, i / across * SIDE, i % across * SIDE, SIDE, SIDE, logs);
        FOR (k, SIDE * SIDE) logs[k] = log(logs[k]);
        FOR (y, SIDE - 2)
            FOR (x, SIDE - 2) {
                const double *const at = logs + (y + 1) * SIDE + x + 1;
                const double height = *at - (at[-1] + at[1] + at[-SIDE] + at[SIDE]) / 4;
                if (!isfinite(height)) continue;
                add_to_mean(&squares, height * height, 1);
                add_to_mean(&cubes, height * height * height, 1);
            }
    }
    /* Each of the four neighbors enters with a weight of minus a quarter. */
    const double variance = mean_so_far(squares) / (1 + 4.0 / 16);
    const double third = mean_so_far(cubes) / (1 - 4.0 / 64);
    if (variance < LEAST_VARIANCE || squares.weight < 2000) return guess;
    return -third / squared(variance) > sqrt(SKEWS[0] * SKEWS[1]) ? SPECKLED_AMPLITUDE
                                                                  : SPECKLED_INTENSITY;
}
