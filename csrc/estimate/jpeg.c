/* Finding JPEG's grid and its quantisation steps in the pixels. */
#include "estimate/jpeg.h"

#include <stdlib.h>

enum { SIDE = 8, AREA = 64, WIDE = 2 * SIDE - 1, PROBES = 96, MOST_USED = 3000, MEASURED = 6 };
enum { QUARTERS = 4 * 2048, NEAR = 8, LARGEST_STEP = 255 };
static const double ROUNDING = 0.33; /* What rounding the pixels adds to a cosine. */

/* The example for luminance in ITU-T T.81, table K.1, which most encoders scale. */
static const uint8_t USUAL[SIDE][SIDE] = {
    {16, 11, 10, 16, 24, 40, 51, 61},     {12, 12, 14, 19, 26, 58, 60, 55},
    {14, 13, 16, 24, 40, 57, 69, 56},     {14, 17, 22, 29, 51, 87, 80, 62},
    {18, 22, 37, 56, 68, 109, 103, 77},   {24, 35, 55, 64, 81, 104, 113, 92},
    {49, 64, 78, 87, 103, 121, 120, 101}, {72, 92, 95, 98, 112, 100, 103, 99}};

/* In counts. Returns whether the block varies, and has no gap. */
static bool luminance(call_scope *scope, const counted_picture *picture, ptrdiff_t y, ptrdiff_t x,
                      int side, float *to) {
    double values[WIDE * WIDE];
    double sums[WIDE * WIDE];
    double ends[2] = {INFINITY, -INFINITY};
    FOR (c, picture->windows.channels) {
        const double weight = luma_weight(c, (ptrdiff_t)picture->windows.channels);
        scope->kernels->gather(&picture->windows, c, y, x, side, side, values);
        FOR (i, side * side)
            sums[i] = (c ? sums[i] : 0) +
                      weight * ((values[i] / 2 - picture->low / 2) / (picture->unit / 2));
    }
    FOR (i, side * side) to[i] = (float)saturate(sums[i], -1e9, 1e9);
    return !scope->kernels->extend(sums, side * side, ends) && ends[1] - ends[0] > 1;
}

/* Up to `*count` blocks of the grid that are not flat, gapless. Sets how many there are. */
static float *busy_blocks(call_scope *scope, const counted_picture *picture, const int origin[2],
                          int side, ptrdiff_t *count) {
    const burnish_volume *const image = &picture->windows;
    const ptrdiff_t down = ((ptrdiff_t)image->height - side - origin[0]) / SIDE + 1;
    const ptrdiff_t across = ((ptrdiff_t)image->width - side - origin[1]) / SIDE + 1;
    const ptrdiff_t area = side * side;
    const ptrdiff_t step = (ptrdiff_t)ceil(
        sqrt((double)((ptrdiff_t)image->depth * down * across) / (double)(2 * *count)));
    float *const blocks =
        TAKE(scope, float,
             (ptrdiff_t)image->depth *ceil_div(down, step) * ceil_div(across, step) * area);
    ptrdiff_t busy = 0;
    FOR (z, image->depth)
        for (ptrdiff_t y = 0; y < down; y += step)
            for (ptrdiff_t x = 0; x < across; x += step)
                busy +=
                    luminance(scope, picture, z * (ptrdiff_t)image->height + origin[0] + SIDE * y,
                              origin[1] + SIDE * x, side, blocks + busy * area);
    const ptrdiff_t every = busy / *count + 1;
    *count = ceil_div(busy, every);
    FOR (i, *count)
        memmove(blocks + i * area, blocks + i * every * area, (size_t)area * sizeof *blocks);
    return blocks;
}

/* On the grid, many cosines are zero but for the rounding of the pixels. */
bool burnish_find_grid(call_scope *scope, const counted_picture *picture, int origin[2]) {
    if (MIN(picture->windows.height, picture->windows.width) < 2 * SIDE) return false;
    ptrdiff_t count = PROBES;
    ptrdiff_t best = 0;
    const float *const areas = busy_blocks(scope, picture, (int[]){0, 0}, WIDE, &count);
    if (count < 4) return false;
    const block_basis basis = burnish_block_basis(scope, SIDE, SIDE);
    double sizes[AREA] = {0};
    double elsewhere = INFINITY;
    FOR (i, count)
        FOR (shift, AREA) {
            float cosines[AREA];
            float products[SIDE] = {1, 1, 1, 1, 1, 1, 1, 1};
            scope->kernels->transform(
                &basis, areas + (i * WIDE + shift / SIDE) * WIDE + shift % SIDE, WIDE, cosines);
            FOR (j, AREA) cosines[j] = MIN(cosines[j] * cosines[j], 9) + 0.1f;
            FOR (y, SIDE)
                FOR (x, SIDE) products[x] *= cosines[y * SIDE + x];
            double product = 1;
            FOR (x, SIDE) product *= products[x];
            sizes[shift] += log(product) / (double)(AREA * count);
        }
    FOR (shift, AREA)
        if (sizes[shift] < sizes[best]) best = shift;
    FOR (shift, AREA)
        if (shift / SIDE != best / SIDE && shift % SIDE != best % SIDE)
            elsewhere = fmin(elsewhere, sizes[shift]);
    if (sizes[best] >= elsewhere - 0.05) return false;
    origin[0] = (int)best / SIDE;
    origin[1] = (int)best % SIDE;
    return true;
}

/* The sizes of one cosine, in quarters of a count. */
typedef struct {
    int kinds, total, largest_step, sizes[QUARTERS], counts[QUARTERS];
} size_histogram;

/* A picture that was saved twice lies loosely on the first steps, and closely on the last. */
static int sharp_step(const size_histogram *histogram, double (*odds_by_miss)[NEAR + 1]) {
    double best = fmax(10, 0.2 * histogram->total);
    int found = 0;
    for (int step = 2; step <= histogram->largest_step; step++) {
        double odds = 0;
        for (int i = 0, multiple = 0; i < histogram->kinds; i++) {
            while (histogram->sizes[i] > multiple + 2 * step) multiple += 4 * step;
            const int miss = abs(histogram->sizes[i] - multiple);
            odds += histogram->counts[i] *
                    (multiple && miss <= NEAR ? odds_by_miss[step][miss] : log(0.02));
        }
        if (odds > best) {
            best = odds;
            found = step;
        }
    }
    return found;
}

/* Clipping moves a few cosines off zero, and the larger the step, the further. */
static int loose_step(const size_histogram *histogram) {
    double best = 2.5;
    double closeness = 0;
    int found = 0;
    for (int step = 2; step <= histogram->largest_step; step++) {
        running_mean on = {0};
        FOR (i, histogram->kinds)
            if (histogram->sizes[i] > 2 * step)
                add_to_mean(&on, cosf((float)(PI / 2 * (histogram->sizes[i] % (4 * step)) / step)),
                            histogram->counts[i]);
        const double fit = (on.sum - 0.15 * (histogram->total - on.weight)) / sqrt(on.weight + 2);
        if (fit > best) {
            best = fit;
            found = step;
            closeness = mean_so_far(on);
        }
    }
    return closeness > 0.4 ? found : 0;
}

/* The spacing of every AREA-th value, or 0 if they show none. */
static int step_of_cosine(const float *cosines, ptrdiff_t count, size_histogram *histogram,
                          double (*odds_by_miss)[NEAR + 1]) {
    memset(histogram->counts, 0, sizeof histogram->counts);
    histogram->kinds = 0;
    histogram->total = 0;
    FOR (i, count) {
        const float size = fabsf(cosines[i * AREA]);
        if (size <= 1.6f) continue;
        histogram->counts[lrintf(MIN(4 * size, QUARTERS - 1))]++;
        histogram->total++;
    }
    if (histogram->total < 8) return 0;
    for (int size = 0; size < QUARTERS; size++)
        if (histogram->counts[size]) {
            histogram->sizes[histogram->kinds] = size;
            histogram->counts[histogram->kinds++] = histogram->counts[size];
        }
    histogram->largest_step = MIN((histogram->sizes[histogram->kinds - 1] + 7) / 4, LARGEST_STEP);
    const int step = sharp_step(histogram, odds_by_miss);
    return step ? step : loose_step(histogram);
}

static double usual_at(ptrdiff_t place, bool transposed) {
    return transposed ? USUAL[place % SIDE][place / SIDE] : USUAL[place / SIDE][place % SIDE];
}

double *burnish_find_steps(call_scope *scope, const counted_picture *picture, const int origin[2]) {
    ptrdiff_t count = MOST_USED;
    float *const blocks = busy_blocks(scope, picture, origin, SIDE, &count);
    const block_basis basis = burnish_block_basis(scope, SIDE, SIDE);
    FOR (i, count) scope->kernels->transform(&basis, blocks + i * AREA, SIDE, blocks + i * AREA);
    double odds_by_miss[LARGEST_STEP + 1][NEAR + 1], found[AREA] = {0};
    FOR (miss, NEAR + 1) {
        const double peak =
            exp(-squared((double)miss / 4 / ROUNDING) / 2) / (ROUNDING * sqrt(2 * PI));
        FOR (step, LARGEST_STEP + 1)
            odds_by_miss[step][miss] = log(0.02 + 0.98 * (double)step * peak);
    }
    size_histogram *const histogram = TAKE(scope, size_histogram, 1);
    list ratios[] = {empty_list(scope, AREA), empty_list(scope, AREA)};
    for (ptrdiff_t place = 1; place < AREA; place++) {
        if (place / SIDE + place % SIDE < MEASURED)
            found[place] = step_of_cosine(blocks + place, count, histogram, odds_by_miss);
        if (!found[place]) continue;
        FOR (transposed, 2) push(ratios + transposed, found[place] / usual_at(place, transposed));
    }
    if (ratios->count < 3) return NULL;

    /* The steps that no block used follow the usual table, which may have been transposed. */
    double scatter[2];
    double *const steps = TAKE(scope, double, AREA);
    FOR (transposed, 2) {
        running_mean logs = {0}, squares = {0};
        FOR (i, ratios->count) {
            add_to_mean(&logs, log(ratios[transposed].at[i]), 1);
            add_to_mean(&squares, squared(log(ratios[transposed].at[i])), 1);
        }
        scatter[transposed] = mean_so_far(squares) - squared(mean_so_far(logs));
    }
    const bool transposed = scatter[1] < scatter[0];
    const double scale = median(ratios[transposed]);
    FOR (place, AREA) {
        const double usual = saturate(rint(scale * usual_at(place, transposed)), 1, LARGEST_STEP);
        const bool is_plausible = found[place] > 0.4 * usual && found[place] < 2.5 * usual;
        steps[place] = fmin((is_plausible ? found[place] : usual) * picture->unit, DBL_MAX);
    }
    return steps;
}
