/* Recognising a raw Bayer mosaic, whose four sites are one sensor. */
#include "estimate/sample.h"

enum { SIDE = 8, ACROSS = 14 };
/* Times the difference between the two greens, which is noise and detail alone. */
static const double CLEARLY = 4;
/* Of two sites' sigmas at one value. White balance goes no further. */
static const double MOST_APART = 1.8;

bool burnish_is_mosaic(call_scope *scope, burnish_volume v) {
    /* These weights see a pattern of period 2, and neither a slope nor a bend. */
    static const double TAPER[SIDE] = {1, 7, 21, 35, 35, 21, 7, 1};
    if (v.channels != 1 || MIN(v.height, v.width) < 5 * SIDE) return false;
    const ptrdiff_t rows = (ptrdiff_t)v.height - SIDE + 1, columns = (ptrdiff_t)v.width - SIDE + 1;
    const ptrdiff_t root = lround(sqrt((double)v.depth));
    const ptrdiff_t down = 2 * (rows * root / (2 * ACROSS) + 1),
                    across = 2 * (columns * root / (2 * ACROSS) + 1);
    list apart[2], colors[2]; /* With the greens on either diagonal. */
    FOR (d, 2) {
        const ptrdiff_t room =
            (ptrdiff_t)v.depth * ceil_div(rows, down) * ceil_div(columns, across);
        apart[d] = empty_list(scope, room), colors[d] = empty_list(scope, room);
    }
    FOR (z, v.depth)
        for (ptrdiff_t y = 0; y < rows; y += down)
            for (ptrdiff_t x = 0; x < columns; x += across) {
                double block[SIDE * SIDE], site[4] = {0};
                scope->kernels->gather(&v, 0, z * (ptrdiff_t)v.height + y, x, SIDE, SIDE, block);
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
    FOR (d, apart->count < 4 ? 0 : 2)
        if (median(colors[d]) > CLEARLY * median(apart[d]) * (1 + 2 / sqrt((double)apart->count)))
            return true;
    return false;
}

noise_sample burnish_sample_of_sites(call_scope *scope, noise_sample mosaic) {
    burnish_volume even = mosaic.windows;
    even.height -= even.height % 2, even.width -= even.width % 2;
    ptrdiff_t *const corners = TAKE(scope, ptrdiff_t, 2 * even.depth);
    FOR (i, 2 * even.depth) corners[i] = mosaic.corners[i] / 2;
    return (noise_sample){
        burnish_by_sites(scope, even), corners, {mosaic.frame[0] / 2, mosaic.frame[1] / 2}};
}

void burnish_as_one_sensor(call_scope *scope, burnish_noise *noise) {
    noise->mosaic = true;
    if (noise->curves.count != 4) return;
    const burnish_table *const found = noise->curves.tables;
    double top = INFINITY, sigmas[4], shares[4];
    FOR (c, 4) top = fmin(top, found[c].values[cells_in(found[c]) - 2]);
    ptrdiff_t quietest = 0;
    FOR (c, 4) {
        const curve own = burnish_curve_of(scope, noise, c, 1);
        if (!own.unit) return;
        sigmas[c] = own.unit * sqrt(burnish_variance(&own, to_units(&own, top)));
        if (sigmas[c] < sigmas[quietest]) quietest = c;
    }
    burnish_table *const curves = TAKE(scope, burnish_table, 4);
    FOR (c, 4) {
        const bool is_wrong = sigmas[c] / MOST_APART > sigmas[quietest];
        curves[c] = found[is_wrong ? quietest : c];
        shares[c] = is_wrong ? sigmas[quietest] / sigmas[c] : 1;
    }
    if (lowest_of(shares, 4) == 1) return;
    noise->curves.tables = curves;
    noise->sigma *= burnish_rms(shares, 4);
    noise->gain *= squared(shares[2]); /* It is that of the middle channel. */
    if (noise->correlation.count && cells_in(*noise->correlation.tables) == 1)
        noise->correlation.count = 0;
}
