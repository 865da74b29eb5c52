#include "estimate/sample.h"

#include "estimate/windows.h"
#include "gaps/fill_values.h"
#include "gaps/stand_ins.h"

enum { CELL = 16 };

static noise_sample windows_of(call_scope *scope, burnish_volume plane) {
    const ptrdiff_t frame[] = {(ptrdiff_t)plane.height, (ptrdiff_t)plane.width};
    const rectangle all = {0, frame[0], 0, frame[1]};
    const ptrdiff_t count = burnish_list_windows(frame, WINDOW_SIDE, all, NULL);
    sample_window *const windows = TAKE(scope, sample_window, count);
    burnish_list_windows(frame, WINDOW_SIDE, all, windows);
    FOR (i, count) {
        const burnish_volume pixels = box_view(plane, windows[i].box);
        burnish_score_window(&pixels, windows + i);
    }
    burnish_choose_windows(windows, count, WINDOW_SIDE);

    burnish_volume chosen = box_view(plane, windows->box);
    chosen.depth = 0;
    FOR (i, count) chosen.depth += windows[i].is_chosen;
    chosen = burnish_empty_like(scope, chosen, plane.channels, plane.type);
    ptrdiff_t *const corners = TAKE(scope, ptrdiff_t, 2 * chosen.depth);
    ptrdiff_t taken = 0;
    FOR (i, count) {
        if (!windows[i].is_chosen) continue;
        corners[2 * taken] = windows[i].box.top;
        corners[2 * taken + 1] = windows[i].box.left;
        burnish_copy(scope, plane_view(chosen, taken++), box_view(plane, windows[i].box));
    }
    return (noise_sample){chosen, corners, {frame[0], frame[1]}};
}

noise_sample burnish_sample_of(call_scope *scope, burnish_volume plane) {
    noise_sample sample =
        pixels_in(&plane) <= WHOLE_PIXELS ? whole_sample(plane) : windows_of(scope, plane);
    const burnish_volume gaps = burnish_undeclared_gaps(scope, sample.windows);
    if (gaps.data) sample.windows = burnish_with_nan(scope, sample.windows, gaps);
    return sample;
}

burnish_volume burnish_joined(call_scope *scope, burnish_volume image) {
    if (image.depth == 1) return image;
    if (image.plane_stride != (image.height == 1 ? (ptrdiff_t)image.width * image.column_stride
                                                 : (ptrdiff_t)image.height * image.row_stride)) {
        const burnish_volume gapless = burnish_empty_like(scope, image, image.channels, image.type);
        burnish_copy(scope, gapless, image);
        image = gapless;
    }
    if (image.height == 1) image.width *= image.depth;
    else image.height *= image.depth;
    image.depth = 1;
    return image;
}

/* For each pixel, whether all of its channels are known. */
static bool *known_pixels(call_scope *scope, const burnish_volume *image, ptrdiff_t *count) {
    const ptrdiff_t width = (ptrdiff_t)image->width;
    bool *const known = TAKE(scope, bool, pixels_in(image));
    double *const values = TAKE(scope, double, width);
    ptrdiff_t total = 0;
    FOR (y, image_rows(image)) {
        bool *const row = memset(known + y * width, 1, image->width);
        FOR (c, image->channels) {
            scope->kernels->read(image_run(image, c, y, 0, width), values);
            FOR (x, width) row[x] &= !isnan(values[x]);
        }
        FOR (x, width) total += row[x];
    }
    *count = total;
    return known;
}

static ptrdiff_t whole_cells(const burnish_volume *image, const bool *known) {
    const ptrdiff_t height = (ptrdiff_t)image->height;
    const ptrdiff_t width = (ptrdiff_t)image->width;
    ptrdiff_t count = 0;
    FOR (z, image->depth)
        for (ptrdiff_t top = 0; top < height; top += CELL)
            for (ptrdiff_t left = 0; left < width; left += CELL) {
                bool is_whole = true;
                for (ptrdiff_t y = top; y < MIN(top + CELL, height); y++)
                    is_whole &= !memchr(known + (z * height + y) * width + left, 0,
                                        (size_t)MIN(CELL, width - left));
                count += is_whole;
            }
    return count;
}

/* The share of known pixels in the cells that have any. */
static double density_of(const burnish_volume *image, const bool *known) {
    running_mean share = {0};
    FOR (y, image_rows(image))
        for (size_t left = 0; left < image->width; left += 2 * CELL) {
            const size_t length = MIN(2 * CELL, image->width - left);
            int count = 0;
            FOR (x, length) count += known[(size_t)y * image->width + left + (size_t)x];
            if (count) {
                share.sum += count;
                share.weight += (double)length;
            }
        }
    return mean_so_far(share);
}

/* Rows that lose many pixels drift apart, which makes texture look like noise. Skipping a quarter
 * of the rest keeps them in step. */
static void push_together(call_scope *scope, const burnish_volume *from, const bool *known,
                          const burnish_volume *to) {
    const double density = density_of(from, known);
    const double pace = from->height > 1 && density < 0.6 ? 0.75 * density : 1;
    const ptrdiff_t height = (ptrdiff_t)from->height;
    const ptrdiff_t width = (ptrdiff_t)from->width;
    ptrdiff_t *const sources = TAKE(scope, ptrdiff_t, width);
    double *const values = TAKE(scope, double, width);
    ptrdiff_t row = 0;
    FOR (y, image_rows(from)) {
        const bool *const is_known = known + y * width;
        if (y % height == 0) row = y;
        ptrdiff_t count = 0;
        FOR (x, width) {
            sources[count] = x;
            count += is_known[x] && (pace == 1 || (double)count <= pace * (double)x);
        }
        FOR (c, from->channels) {
            scope->kernels->read(image_run(from, c, y, 0, width), values);
            FOR (i, count) values[i] = values[sources[i]];
            scope->kernels->write(image_run(to, c, row, 0, count), values);
        }
        row += count > 0;
    }
}

burnish_volume burnish_closed_up(call_scope *scope, burnish_volume image) {
    if (image.type < BURNISH_FLOAT32 || !burnish_ends(scope, image, (double[2]){0})) return image;
    ptrdiff_t count;
    const bool *const known = known_pixels(scope, &image, &count);
    if (4 * whole_cells(&image, known) * MIN((ptrdiff_t)image.height, CELL) * CELL > count)
        return image;
    const burnish_volume closed = burnish_empty_like(scope, image, image.channels, image.type);
    memset(closed.data, 0xff, (size_t)closed.channel_stride * image.channels); /* That is NaN. */
    if (count) {
        push_together(scope, &image, known, &closed);
        return closed;
    }
    FOR (c, image.channels) { /* Each channel has gaps of its own. */
        const burnish_volume from = channel_view(image, c);
        const burnish_volume to = channel_view(closed, c);
        push_together(scope, &from, known_pixels(scope, &from, &(ptrdiff_t){0}), &to);
    }
    return closed;
}
