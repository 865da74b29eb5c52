#include "noise/sigmas.h"

void burnish_sigmas_of(call_scope *scope, const burnish_noise *noise, const sigma_query *query) {
    const burnish_volume values = query->values;
    const ptrdiff_t width = (ptrdiff_t)values.width;
    const float *const levels =
        burnish_levels_of(scope, noise, plane_view(values, 0), query->where);
    double *const row = TAKE(scope, double, width);
    FOR (c, values.channels) {
        const double scale = query->scales[c];
        const double shift = query->shifts[c];
        double ends[2] = {0};
        if (noise->kind == BURNISH_NOISE_SPECKLE)
            burnish_ends(scope, channel_view(values, c), ends);
        const double largest = fmax(fabs(ends[0] + shift), fabs(ends[1] + shift)) / scale;
        const curve own = burnish_curve_of(scope, noise, c, fmin(largest, DBL_MAX));
        const bool follows_tone = own.unit && !is_level(&own);
        const double constant = own.unit ? sigma_in(&own, *own.variances) : 0;
        FOR (y, image_rows(&values)) {
            scope->kernels->read(image_run(&values, c, y, 0, width), row);
            FOR (x, width) {
                const double tone = follows_tone ? to_units(&own, (row[x] + shift) / scale) : NAN;
                row[x] =
                    scale * (isnan(tone) ? constant : sigma_in(&own, burnish_variance(&own, tone)));
            }
            if (levels)
                FOR (x, width) row[x] *= levels[y % (ptrdiff_t)values.height * width + x];
            scope->kernels->write(image_run(&query->sigmas, c, y, 0, width), row);
        }
    }
}
