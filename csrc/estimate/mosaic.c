/* Recognising a raw Bayer mosaic, whose four sites are one sensor. */
#include "estimate/sample.h"

enum { SIDE = 8, ACROSS = 14, SITES = 4 };
/* Times the difference between the two greens, which is noise and detail alone. */
static const double CLEARLY = 4;
/* Of two sites' sigmas at one value. White balance goes no further. */
static const double MOST_APART = 1.8;

bool burnish_is_mosaic(call_scope *scope, burnish_volume image) {
    /* These weights see a pattern of period 2, and neither a slope nor a bend. */
    static const double TAPER[SIDE] = {1, 7, 21, 35, 35, 21, 7, 1};
    if (image.channels != 1 || MIN(image.height, image.width) < 5 * SIDE) return false;
    const ptrdiff_t rows = (ptrdiff_t)image.height - SIDE + 1;
    const ptrdiff_t columns = (ptrdiff_t)image.width - SIDE + 1;
    const ptrdiff_t root = lround(sqrt((double)image.depth));
    const ptrdiff_t down = 2 * (rows * root / (2 * ACROSS) + 1);
    const ptrdiff_t across = 2 * (columns * root / (2 * ACROSS) + 1);
    list apart[2], colors[2]; /* With the greens on either diagonal. */
    FOR (d, 2) {
        const ptrdiff_t room =
            (ptrdiff_t)image.depth * ceil_div(rows, down) * ceil_div(columns, across);
        apart[d] = empty_list(scope, room);
        colors[d] = empty_list(scope, room);
    }
    FOR (z, image.depth)
        for (ptrdiff_t y = 0; y < rows; y += down)
            for (ptrdiff_t x = 0; x < columns; x += across) {
                double block[SIDE * SIDE], site[4] = {0};
                scope->kernels->gather(&image, 0, z * (ptrdiff_t)image.height + y, x, SIDE, SIDE,
                                       block);
                FOR (i, SIDE)
                    FOR (j, SIDE)
                        site[i % 2 * 2 + j % 2] +=
                            block[i * SIDE + j] * (TAPER[i] * TAPER[j] / (64 * 64 * 64));
                if (isnan(mean_of(site, 4)) || lowest_of(site, 4) == highest_of(site, 4)) continue;
                FOR (d, 2) {
                    push(apart + d, fabs(site[d] - site[3 - d]));
                    push(colors + d,
                         (fabs(site[1 - d] - site[d]) + fabs(site[2 + d] - site[3 - d])) / 2);
                }
            }
    if (apart->count < 4) return false;
    FOR (d, 2)
        if (median(colors[d]) > CLEARLY * median(apart[d]) * (1 + 2 / sqrt((double)apart->count)))
            return true;
    return false;
}

noise_sample burnish_sample_of_sites(call_scope *scope, noise_sample mosaic) {
    burnish_volume even = mosaic.windows;
    even.height -= even.height % 2;
    even.width -= even.width % 2;
    ptrdiff_t *const corners = TAKE(scope, ptrdiff_t, 2 * even.depth);
    FOR (i, 2 * even.depth) corners[i] = mosaic.corners[i] / 2;
    return (noise_sample){
        burnish_by_sites(scope, even), corners, {mosaic.frame[0] / 2, mosaic.frame[1] / 2}};
}

void burnish_as_one_sensor(call_scope *scope, burnish_noise *noise) {
    noise->mosaic = true;
    if (noise->curves.count != SITES) return;
    const burnish_table *const found = noise->curves.tables;
    double top = INFINITY;
    FOR (c, SITES) top = fmin(top, found[c].values[cells_in(found[c]) - 2]);
    double sigmas[SITES];
    FOR (c, SITES) {
        const curve own = burnish_curve_of(scope, noise, c, 1);
        if (!own.unit) return;
        sigmas[c] = sigma_in(&own, burnish_variance(&own, to_units(&own, top)));
    }
    const ptrdiff_t middle = burnish_order(scope, sigmas, SITES)[1];
    burnish_table *const curves = TAKE(scope, burnish_table, SITES);
    FOR (c, SITES) {
        const bool is_wrong = sigmas[c] / MOST_APART > sigmas[middle];
        curves[c] = found[is_wrong ? middle : c];
    }
    noise->curves.tables = curves;
}
