#include "noise/rician.h"

/* Squared signals, in variances. An estimate that is a little high would light up the air, so those
 * below the first count as none, and those from the second on are left as they are. */
static const double FAINT[2] = {0.1, 0.4};

typedef struct {
    burnish_volume means, levels;
    curve law;
} floor_removal;

/* The mean square of a magnitude is the signal's square and twice the variance. */
static void lower_rows(const void *job, ptrdiff_t first, ptrdiff_t end, void *scratch) {
    (void)scratch;
    const floor_removal *const work = job;
    for (ptrdiff_t y = first; y < end; y++)
        FOR (x, work->means.width) {
            const double level = work->levels.data ? image_value(&work->levels, 0, y, x) : 1;
            const double sigma = saturate(level * work->law.unit, DBL_MIN, DBL_MAX);
            const double value = image_value(&work->means, 0, y, x);
            const double mean = saturate(value / sigma, 1, 1e9);
            const double square = squared(mean) + burnish_variance(&work->law, mean) - 2;
            const double signal = sqrt(fmax(square, 0) * ramp(square, FAINT[0], FAINT[1]));
            image_set(&work->means, 0, y, x, value * (signal / mean));
        }
}

void burnish_remove_floor(call_scope *scope, burnish_volume means, const burnish_noise *noise,
                          burnish_volume levels) {
    FOR (c, means.channels) {
        const double sigma = channel_sigma(noise, c);
        if (!sigma) continue;
        const floor_removal work = {channel_view(means, c), levels,
                                    burnish_rician_curve(scope, sigma)};
        burnish_for_ranges(scope, lower_rows, &work, image_rows(&means),
                           rows_a_task((ptrdiff_t)means.width), 0);
    }
}
