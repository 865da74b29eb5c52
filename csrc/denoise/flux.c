#include "denoise/flux.h"

#include "denoise/linear.h"

/* Of a star 3 pixels wide that was removed, nine tenths then return to a radius of 4.5. */
static const double WIDTH = 1.6;

void burnish_keep_flux(call_scope *scope, burnish_volume observed, burnish_volume estimate) {
    const memory_mark mark = scope->memory;
    FOR (c, observed.channels)
        FOR (z, observed.depth) {
            const burnish_volume plane = plane_view(channel_view(estimate, c), z);
            const list values = burnish_values(scope, plane);
            const list halves = burnish_values(scope, plane_view(channel_view(observed, c), z));
            double largest = DBL_MIN;
            FOR (i, values.count) {
                halves.at[i] = halves.at[i] / 2 - values.at[i] / 2;
                largest = fmax(largest, fabs(halves.at[i]));
            }
            const planes residual =
                new_planes(scope, 1, 1, (ptrdiff_t)plane.height, (ptrdiff_t)plane.width);
            const planes blurred = planes_like(scope, residual);
            FOR (i, values.count) residual.data[i] = (float)(halves.at[i] / largest);
            burnish_blur(scope, blurred, WIDTH, residual);
            FOR (i, values.count) values.at[i] = 2 * (values.at[i] / 2 + blurred.data[i] * largest);
            burnish_copy(
                scope, plane,
                burnish_volume_packed(values.at, BURNISH_FLOAT64, 1, plane.height, plane.width, 1));
            burnish_release_to(scope, mark);
        }
}
