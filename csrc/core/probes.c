#include "core/probes.h"

#include <stdlib.h>

#include "core/levels.h"

enum { DETAIL_PROBES = 2048, SPAN = 4, BULK_PROBES = 384, LEAST_BULK = 32, LONGEST_WALK = 256 };

/* A golden-ratio lattice covers the image evenly and locks onto no pattern. */
static ptrdiff_t in_turn(uint32_t probe, int probes, ptrdiff_t length) {
    return (ptrdiff_t)((probe + 0.5) / probes * (double)length);
}
static ptrdiff_t scattered(uint32_t probe, uint32_t turn, ptrdiff_t length) {
    return (ptrdiff_t)(probe * turn * 0x1p-32 * (double)length);
}
static const uint32_t GOLDEN_TURN = 0x9e3779b9u, SILVER_TURN = 0x6a09e667u;

static int by_value(const void *one, const void *other) {
    const double a = *(const double *)one, b = *(const double *)other;
    return (a > b) - (a < b);
}

static void sort(double *values, ptrdiff_t count) {
    qsort(values, (size_t)count, sizeof *values, by_value);
}

/* The next known sample from `*at` on, in reading order. */
static bool next_known(const burnish_volume *image, ptrdiff_t channel, const uint8_t *missing,
                       ptrdiff_t *at, double *value) {
    const ptrdiff_t width = (ptrdiff_t)image->width;
    const ptrdiff_t end = MIN(*at + LONGEST_WALK, image_rows(image) * width);
    while (missing && *at < end && missing[*at]) ++*at;
    if (*at >= end) return false;
    *value = image_value(image, channel, *at / width, *at % width);
    ++*at;
    return true;
}

bool burnish_find_bulk(const burnish_volume *image, ptrdiff_t channel, const uint8_t *missing,
                       bulk *found) {
    const ptrdiff_t width = (ptrdiff_t)image->width, rows = image_rows(image);
    const int probes = (int)MIN(BULK_PROBES, rows * width);
    double halves[BULK_PROBES]; /* Halved, since the difference of two doubles can overflow. */
    int count = 0;
    for (uint32_t probe = 0; probe < (uint32_t)probes; probe++) {
        ptrdiff_t at = in_turn(probe, probes, rows) * width + scattered(probe, GOLDEN_TURN, width);
        double value, next;
        if (next_known(image, channel, missing, &at, &value) &&
            next_known(image, channel, missing, &at, &next) && value != next)
            halves[count++] = value / 2;
    }
    if (count < LEAST_BULK) return false;
    sort(halves, count);

    /* Grow from the shortest third, for as long as a fair number of values lie within reach. */
    const int third = count / 3;
    int first = 0;
    for (int i = 1; i + third < count; i++)
        if (halves[i + third] - halves[i] < halves[first + third] - halves[first]) first = i;
    int last = first + third;
    for (;;) {
        const double reach = BULK_FENCE * (halves[last] - halves[first]);
        int low = first, high = last;
        while (low > 0 && halves[first] - halves[low - 1] <= reach) low--;
        while (high + 1 < count && halves[high + 1] - halves[last] <= reach) high++;
        if (first - low + high - last <= count / 40) break;
        first = low, last = high;
    }
    if (halves[first] == halves[last]) first = 0, last = count - 1;
    *found = (bulk){2 * halves[(first + last) / 2], 2 * halves[first], 2 * halves[last]};
    return true;
}

typedef struct {
    double mean, slope; /* In units of sigma. */
} box_summary;

static box_summary summarize_box(const burnish_volume *image, ptrdiff_t channel, rectangle box,
                                 double sigma) {
    const double weight = 1.0 / (double)((box.bottom - box.top) * (box.right - box.left));
    const double corner = image_value(image, channel, box.top, box.left);
    box_summary sum = {0};
    for (ptrdiff_t y = box.top; y < box.bottom; y++)
        for (ptrdiff_t x = box.left; x < box.right; x++) {
            const double value = image_value(image, channel, y, x);
            sum.mean += weight * value;
            if (y == box.top || x == box.left) sum.slope += fabs(value - corner);
        }
    return (box_summary){sum.mean / sigma, sum.slope / sigma};
}

double burnish_detail_to_noise(const burnish_volume *image, double sigma,
                               const burnish_volume *levels, double forgiven) {
    const ptrdiff_t height = (ptrdiff_t)image->height, width = (ptrdiff_t)image->width;
    const ptrdiff_t box_height = MIN(height, SPAN / 2), box_width = MIN(width, SPAN / 2);
    if (height < SPAN && width < SPAN) return 1;

    double steps[DETAIL_PROBES], flatness = 0, typical = 0;
    int count = 0;
    for (uint32_t probe = 0; probe < DETAIL_PROBES; probe++) {
        const bool across = height < SPAN || (width >= SPAN && probe % 2);
        const ptrdiff_t dy = across ? 0 : box_height, dx = across ? box_width : 0;
        const ptrdiff_t y = in_turn(probe, DETAIL_PROBES, height - box_height - dy + 1) +
                            scattered(probe, SILVER_TURN, (ptrdiff_t)image->depth) * height;
        const ptrdiff_t x = scattered(probe, GOLDEN_TURN, width - box_width - dx + 1);
        const ptrdiff_t channel = probe / 2 % image->channels;
        const rectangle box = {y, y + box_height, x, x + box_width};
        const box_summary near = summarize_box(image, channel, box, sigma);
        const box_summary far = summarize_box(
            image, channel, (rectangle){y + dy, box.bottom + dy, x + dx, box.right + dx}, sigma);
        const double level = level_at(levels, y, x), step = fabs(far.mean - near.mean) / level;
        if (step == 0 && near.slope == 0 && far.slope == 0) continue; /* It holds no noise. */
        steps[count] = step < 1e30 ? step : 1e30;
        typical += 1 / (1 + steps[count++]);
        flatness += 1 / (1 + fmin(near.slope / level, 1e30));
    }
    if (!count) return 0.2;

    /* In a photograph, no step is fifty times the harmonic mean. */
    const double far_above = 50 * fmax(count / typical - 1, 0.4);
    double total = 0, far_ones = 0;
    for (int i = 0; i < count; i++) {
        total += MIN(steps[i], STRONGEST_STEP);
        far_ones += steps[i] > far_above;
    }
    const double left_out = fmin(far_ones, forgiven * count);
    return detail_of((float)((total - STRONGEST_STEP * left_out) / (count - left_out)),
                     2.0f / (float)(box_height * box_width), (float)(flatness / (count - left_out)));
}

double burnish_typical_total(double *parts, ptrdiff_t count) {
    sort(parts, count);
    ptrdiff_t first = 0;
    while (first < count && parts[first] == 0) first++;
    double total = 0;
    for (ptrdiff_t i = first; i < count; i++)
        total += fmin(parts[i], 32 * parts[first + (count - first) / 4]);
    return total;
}
