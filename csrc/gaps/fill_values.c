#include "gaps/fill_values.h"

#include <stdlib.h>

enum {
    GLANCE = 4096,     /* Pixels. */
    FEWEST_TONES = 16, /* A drawing's background is no fill value. */
    SOLID_SIDE = 3
};
static const double BEYOND_FLOAT32 = 1e5;
static const burnish_volume NOWHERE = {0};

/* All values here are halved, so that their differences are finite. */
typedef struct {
    double low, high;
} interval;

static const interval EVERYTHING = {-INFINITY, INFINITY};

static double length_of(interval range) { return range.high - range.low; }
static bool lies_within(interval range, double value) {
    return value > range.low && value < range.high;
}

static interval widened(interval range, double times) {
    return (interval){range.low - times * length_of(range), range.high + times * length_of(range)};
}

static bool is_near(interval all, interval bulk, double distance) {
    return fmax(bulk.low - all.low, all.high - bulk.high) <= distance * length_of(bulk);
}

static burnish_volume some_pixels(burnish_volume image, double count) {
    const ptrdiff_t step = ceil_div((ptrdiff_t)image.depth, 16);
    image.depth = (size_t)ceil_div((ptrdiff_t)image.depth, step);
    image.plane_stride *= step;
    return burnish_thinned(image, count / (double)image.depth);
}

typedef struct {
    ptrdiff_t count;
    interval ends;
} census;

/* Of the samples within `range`. If there is a list, every `step`-th of them joins it. */
static census census_of(call_scope *scope, burnish_volume image, interval range, list *some,
                        ptrdiff_t step) {
    double *const row = TAKE(scope, double, image.width);
    census found = {.ends = {INFINITY, -INFINITY}};
    FOR (c, image.channels)
        FOR (y, image_rows(&image)) {
            scope->kernels->read(image_run(&image, c, y, 0, (ptrdiff_t)image.width), row);
            FOR (x, image.width) {
                const double value = row[x] / 2;
                if (!lies_within(range, value)) continue;
                if (some && found.count % step == 0) push(some, value);
                found.count++;
                found.ends = (interval){MIN(value, found.ends.low), MAX(value, found.ends.high)};
            }
        }
    return found;
}

static int ascending(const void *first, const void *second) {
    const double one = *(const double *)first;
    const double other = *(const double *)second;
    return (one > other) - (one < other);
}

/* An even choice of the samples within `range`, in rising order. */
static list sorted_sample(call_scope *scope, burnish_volume image, interval range) {
    const ptrdiff_t count = census_of(scope, image, range, NULL, 1).count;
    const ptrdiff_t step = count / (4 * GLANCE) + 1;
    list some = empty_list(scope, ceil_div(count, step));
    census_of(scope, image, range, &some, step);
    qsort(some.at, (size_t)some.count, sizeof *some.at, ascending);
    return some;
}

/* Most pictures are cleared by their quartiles. */
static bool is_ordinary(call_scope *scope, burnish_volume image, interval all, double distance) {
    const list few = sorted_sample(scope, some_pixels(image, GLANCE / 16), EVERYTHING);
    if (!few.count) return false;
    const interval bulk = {few.at[few.count / 4], few.at[few.count - 1 - few.count / 4]};
    return all.low < bulk.low && bulk.high < all.high && is_near(all, bulk, distance);
}

/* The distinct values between the two ends, in rising order. */
static list inner_tones(call_scope *scope, burnish_volume image, interval all) {
    list values = sorted_sample(scope, some_pixels(image, GLANCE), all);
    if (values.count < 4 * FEWEST_TONES)
        values = sorted_sample(scope, image, all); /* The fill may be nearly all of it. */
    list tones = {values.at, 0};
    FOR (i, values.count)
        if (!tones.count || values.at[i] != tones.at[tones.count - 1]) push(&tones, values.at[i]);
    return tones;
}

/* Marks the samples that are not NaN, and do not lie within `range`. */
static burnish_volume mask_outside(call_scope *scope, burnish_volume image, interval range) {
    const burnish_volume mask = burnish_empty_like(scope, image, image.channels, BURNISH_UINT8);
    double *const row = TAKE(scope, double, image.width);
    FOR (c, image.channels)
        FOR (y, image_rows(&image)) {
            scope->kernels->read(image_run(&image, c, y, 0, (ptrdiff_t)image.width), row);
            uint8_t *const flags = (uint8_t *)image_run(&mask, c, y, 0, 1).first;
            FOR (x, image.width) flags[x] = row[x] / 2 <= range.low || row[x] / 2 >= range.high;
        }
    return mask;
}

/* Whether most marked samples lie in solid blocks, as impulses and hot pixels do not. */
static bool is_area(call_scope *scope, burnish_volume mask) {
    const ptrdiff_t height = (ptrdiff_t)mask.height;
    const ptrdiff_t width = (ptrdiff_t)mask.width;
    const ptrdiff_t tall = MIN(height, SOLID_SIDE * SOLID_SIDE / MIN(width, SOLID_SIDE));
    const ptrdiff_t wide = MIN(width, SOLID_SIDE * SOLID_SIDE / MIN(height, SOLID_SIDE));
    const ptrdiff_t count = pixels_in(&mask) * (ptrdiff_t)mask.channels;
    const uint8_t *const flags = mask.data;
    uint8_t *const solid = ZEROS(scope, uint8_t, count);
    FOR (row, count / width) {
        if (row % height > height - tall) continue;
        FOR (x, width - wide + 1) {
            const ptrdiff_t corner = row * width + x;
            bool is_solid = flags[corner];
            for (ptrdiff_t y = 0; is_solid && y < tall; y++)
                is_solid = !memchr(flags + corner + y * width, 0, (size_t)wide);
            for (ptrdiff_t y = 0; is_solid && y < tall; y++)
                memset(solid + corner + y * width, 1, (size_t)wide);
        }
    }
    ptrdiff_t marked = 0;
    ptrdiff_t in_blocks = 0;
    FOR (i, count) {
        marked += flags[i];
        in_blocks += solid[i];
    }
    return 2 * in_blocks > marked;
}

/* Samples that float32 cannot hold beside the bulk, if a wide space parts them from all others. */
static burnish_volume find_huge(call_scope *scope, burnish_volume image, interval all,
                                interval bulk) {
    if (is_near(all, bulk, BEYOND_FLOAT32)) return NOWHERE;
    const interval usual = widened(bulk, BEYOND_FLOAT32);
    const census near = census_of(scope, image, usual, NULL, 1);
    const interval wider = widened(near.ends, BEYOND_FLOAT32);
    if (census_of(scope, image, wider, NULL, 1).count > near.count) return NOWHERE;
    return mask_outside(scope, image, usual);
}

static burnish_volume find_areas(call_scope *scope, burnish_volume image, interval all,
                                 double distance) {
    const interval inner = census_of(scope, image, all, NULL, 1).ends;
    const double least = distance * length_of(inner);
    interval kept = EVERYTHING;
    if (inner.low - all.low > least &&
        is_area(scope, mask_outside(scope, image, (interval){all.low, INFINITY})))
        kept.low = all.low;
    if (all.high - inner.high > least &&
        is_area(scope, mask_outside(scope, image, (interval){-INFINITY, all.high})))
        kept.high = all.high;
    return isfinite(kept.low) || isfinite(kept.high) ? mask_outside(scope, image, kept) : NOWHERE;
}

burnish_volume burnish_find_fill_values(call_scope *scope, burnish_volume image, double distance) {
    double ends[2];
    burnish_ends(scope, image, ends);
    const interval all = {ends[0] / 2, ends[1] / 2};
    if (!(all.low < all.high) || is_ordinary(scope, image, all, distance)) return NOWHERE;
    const list tones = inner_tones(scope, image, all);
    if (tones.count < FEWEST_TONES) return NOWHERE;
    const interval bulk = {tones.at[tones.count / 8], tones.at[tones.count - 1 - tones.count / 8]};
    const burnish_volume huge = find_huge(scope, image, all, bulk);
    if (huge.data || is_near(all, (interval){tones.at[0], tones.at[tones.count - 1]}, distance))
        return huge;
    return find_areas(scope, image, all, distance);
}

burnish_volume burnish_undeclared_gaps(call_scope *scope, burnish_volume image) {
    const burnish_volume mask = burnish_find_fill_values(scope, image, FILL_DISTANCE);
    if (!mask.data) return mask;
    const size_t pixels = (size_t)pixels_in(&mask);
    FOR (c, mask.channels) {
        uint8_t *const flags = channel_view(mask, c).data;
        if (!memchr(flags, 0, pixels)) memset(flags, 0, pixels);
    }
    return memchr(mask.data, 1, pixels * mask.channels) ? mask : NOWHERE;
}
