#include "gaps/stand_ins.h"

/* Fitted on crops of the Berkeley photographs. A straight edge leaves three. */
enum { FEWEST_NEIGHBORS = 4 };

/* For each gap of a line: the known place that mirrors it, and its distance from the nearest known
 * place. Every other distance is INT32_MAX. */
static void find_mirrors(const bool *gaps, ptrdiff_t step, ptrdiff_t length, int32_t *sources,
                         int32_t *distances) {
    FOR (i, length) distances[i] = INT32_MAX;
    ptrdiff_t start = 0;
    while (start < length && !gaps[start * step]) start++;
    ptrdiff_t before = start;
    while (start < length) {
        ptrdiff_t stop = start;
        while (stop < length && gaps[stop * step]) stop++;
        ptrdiff_t after = 0;
        while (stop + after < length && !gaps[(stop + after) * step]) after++;
        if (!before && !after) return;
        for (ptrdiff_t i = start; i < stop; i++) {
            const bool looks_back = before && (!after || i - start <= stop - 1 - i);
            const ptrdiff_t distance = looks_back ? i - start : stop - 1 - i;
            distances[i] = (int32_t)distance;
            sources[i] = (int32_t)(looks_back ? start - 1 - mirror(distance, before)
                                              : stop + mirror(distance, after));
        }
        start = stop + after;
        before = after;
    }
}

/* Along its rows, fill each gap whose source is nearer than `nearest` says. That array and `gaps`
 * have the same steps, from row to row and within one. */
static void mirror_rows(call_scope *scope, burnish_volume plane, const bool *gaps, int32_t *nearest,
                        const ptrdiff_t steps[2]) {
    int32_t *const sources = TAKE(scope, int32_t, plane.width);
    int32_t *const distances = TAKE(scope, int32_t, plane.width);
    FOR (y, plane.height) {
        find_mirrors(gaps + y * steps[0], steps[1], (ptrdiff_t)plane.width, sources, distances);
        FOR (x, plane.width) {
            int32_t *const best = nearest + y * steps[0] + x * steps[1];
            if (distances[x] == INT32_MAX || distances[x] >= *best) continue;
            *best = distances[x];
            image_set(&plane, 0, y, x, image_value(&plane, 0, y, sources[x]));
        }
    }
}

/* The second round is for gaps that have no known sample in their row or their column. */
static void mirror_plane(call_scope *scope, burnish_volume plane, bool *gaps) {
    const ptrdiff_t area = pixels_in(&plane);
    const ptrdiff_t width = (ptrdiff_t)plane.width;
    int32_t *const nearest = TAKE(scope, int32_t, area);
    while (memchr(gaps, true, (size_t)area)) {
        FOR (i, area) nearest[i] = INT32_MAX;
        mirror_rows(scope, plane, gaps, nearest, (ptrdiff_t[]){width, 1});
        mirror_rows(scope, transposed_view(plane), gaps, nearest, (ptrdiff_t[]){1, width});
        FOR (i, area) gaps[i] &= nearest[i] == INT32_MAX;
    }
}

static bool is_gap(const burnish_volume *gaps, ptrdiff_t y, ptrdiff_t x) {
    return *(const uint8_t *)image_run(gaps, 0, y, x, 1).first;
}

/* Returns false if too few of the neighbors are known. */
static bool fill_by_median(const burnish_volume *plane, const burnish_volume *gaps, ptrdiff_t y,
                           ptrdiff_t x) {
    double known[8];
    ptrdiff_t count = 0;
    for (ptrdiff_t row = MAX(y - 1, 0); row < MIN(y + 2, (ptrdiff_t)plane->height); row++)
        for (ptrdiff_t column = MAX(x - 1, 0); column < MIN(x + 2, (ptrdiff_t)plane->width);
             column++)
            if (!is_gap(gaps, row, column)) known[count++] = image_value(plane, 0, row, column);
    if (count < FEWEST_NEIGHBORS) return false;
    burnish_sort(known, count);
    /* Of two middle values the gaps take one each in turn, so that the mean is kept. */
    image_set(plane, 0, y, x, known[(count - (y + x) % 2) / 2]);
    return true;
}

/* Returns false if nothing in the plane is known. */
static bool fill_plane(call_scope *scope, burnish_volume plane, burnish_volume gaps,
                       gap_filling how) {
    const memory_mark mark = scope->memory;
    const ptrdiff_t width = (ptrdiff_t)plane.width;
    bool *const left = TAKE(scope, bool, pixels_in(&plane));
    FOR (y, plane.height)
        FOR (x, width) {
            const bool is_missing = is_gap(&gaps, y, x);
            left[y * width + x] =
                is_missing && !(how == FILL_BY_MEDIAN && fill_by_median(&plane, &gaps, y, x));
        }
    const bool has_known = memchr(left, false, (size_t)pixels_in(&plane));
    if (has_known) mirror_plane(scope, plane, left);
    burnish_release_to(scope, mark);
    return has_known;
}

/* The same for one channel of a volume, whose empty planes mirror the others. */
static bool fill_channel(call_scope *scope, burnish_volume channel, burnish_volume gaps,
                         gap_filling how) {
    bool *const is_empty = TAKE(scope, bool, channel.depth);
    bool has_known = false;
    FOR (z, channel.depth) {
        is_empty[z] = !fill_plane(scope, plane_view(channel, z), plane_view(gaps, z), how);
        has_known |= !is_empty[z];
    }
    if (!has_known) return false;
    int32_t *const sources = TAKE(scope, int32_t, channel.depth);
    int32_t *const distances = TAKE(scope, int32_t, channel.depth);
    find_mirrors(is_empty, 1, (ptrdiff_t)channel.depth, sources, distances);
    FOR (z, channel.depth)
        if (is_empty[z])
            burnish_copy(scope, plane_view(channel, z), plane_view(channel, sources[z]));
    return true;
}

void burnish_fill_gaps(call_scope *scope, burnish_volume image, burnish_volume gaps,
                       gap_filling how) {
    bool *const has_known = TAKE(scope, bool, image.channels);
    double any_known = 0;
    FOR (c, image.channels) {
        has_known[c] = fill_channel(scope, channel_view(image, c), channel_view(gaps, c), how);
        if (has_known[c]) any_known = image_value(&image, c, 0, 0);
    }
    FOR (c, image.channels) {
        if (has_known[c]) continue;
        FOR (y, image_rows(&image))
            FOR (x, image.width) image_set(&image, c, y, x, any_known);
    }
}

burnish_volume burnish_with_nan(call_scope *scope, burnish_volume image, burnish_volume gaps) {
    const burnish_volume marked =
        burnish_empty_like(scope, image, image.channels, MAX(image.type, BURNISH_FLOAT32));
    burnish_copy(scope, marked, image);
    FOR (c, image.channels)
        FOR (y, image_rows(&image))
            FOR (x, image.width) {
                if (!image_value(&gaps, c, y, x)) continue;
                char *const sample = image_run(&marked, c, y, x, 1).first;
                if (marked.type == BURNISH_FLOAT32) *(float *)sample = NAN;
                else *(double *)sample = NAN;
            }
    return marked;
}
