#include "estimate/windows.h"

enum {
    LATTICE_PIXELS = 3 << 18,
    BEST_PIXELS = 1 << 17, /* For brightness, and again for contrast. */
    FEWEST_BEST = 4,
    ALIGNMENT = 16, /* Keeps the phase of a color mosaic and of JPEG's blocks. */
    SCORED_STEP = 3
};

/* A window that would pass the end of the plane is moved back. */
static ptrdiff_t start_of(ptrdiff_t cell, ptrdiff_t size, ptrdiff_t length) {
    return MIN(cell * size, (length - size) / ALIGNMENT * ALIGNMENT);
}

ptrdiff_t burnish_list_windows(const ptrdiff_t frame[2], ptrdiff_t side, rectangle region,
                               sample_window *windows) {
    const ptrdiff_t length = frame[0] == 1 || frame[1] == 1 ? side * side : side;
    const ptrdiff_t tall = MIN(frame[0], length);
    const ptrdiff_t wide = MIN(frame[1], length);
    const rectangle cells = {ceil_div(region.top, tall), ceil_div(region.bottom, tall),
                             ceil_div(region.left, wide), ceil_div(region.right, wide)};
    const ptrdiff_t across = cells.right - cells.left;
    const ptrdiff_t count = (cells.bottom - cells.top) * across;
    if (!windows) return count;
    FOR (i, count) {
        const ptrdiff_t top = start_of(cells.top + i / across, tall, frame[0]);
        const ptrdiff_t left = start_of(cells.left + i % across, wide, frame[1]);
        windows[i] = (sample_window){.box = {top, top + tall, left, left + wide}};
    }
    /* A Fibonacci lattice. */
    const ptrdiff_t points = MAX(LATTICE_PIXELS / (side * side), 1);
    FOR (i, points) {
        const double down = ((double)i + 0.5) / (double)points;
        const double along = fmod((double)i * ((sqrt(5) - 1) / 2) + 0.5, 1);
        const ptrdiff_t row = (ptrdiff_t)(down * (double)ceil_div(frame[0], tall));
        const ptrdiff_t column = (ptrdiff_t)(along * (double)ceil_div(frame[1], wide));
        if (row >= cells.top && row < cells.bottom && column >= cells.left && column < cells.right)
            windows[(row - cells.top) * across + column - cells.left].is_on_lattice = true;
    }
    return count;
}

/* The mean of |sample / 2 - center|, or with no center that of sample / 2. Neither can overflow. */
static double mean_about(const burnish_volume *pixels, const double *center) {
    const double share =
        1 / ((double)pixels->height * (double)pixels->width * (double)pixels->channels);
    double sum = 0;
    double known = 0;
    for (ptrdiff_t y = 0; y < (ptrdiff_t)pixels->height; y += SCORED_STEP)
        for (ptrdiff_t x = 0; x < (ptrdiff_t)pixels->width; x += SCORED_STEP)
            FOR (c, pixels->channels) {
                const double half = image_value(pixels, c, y, x) / 2;
                if (isnan(half)) continue;
                sum += share * (center ? fabs(half - *center) : half);
                known++;
            }
    return known ? sum / (share * known) : -INFINITY;
}

void burnish_score_window(const burnish_volume *pixels, sample_window *window) {
    window->brightness = mean_about(pixels, NULL);
    window->contrast = mean_about(pixels, &window->brightness);
}

static double brightness_of(const sample_window *window) { return window->brightness; }
static double contrast_of(const sample_window *window) { return window->contrast; }

/* Of equal scores the earlier wins. */
static void choose_best(sample_window *windows, ptrdiff_t count, ptrdiff_t wanted,
                        double (*score)(const sample_window *)) {
    const sample_window *last = NULL;
    FOR (rank, MIN(wanted, count)) {
        const sample_window *best = NULL;
        for (const sample_window *window = windows; window < windows + count; window++) {
            const bool is_left = !last || score(window) < score(last) ||
                                 (score(window) == score(last) && window > last);
            if (is_left && (!best || score(window) > score(best))) best = window;
        }
        if (!best) return;
        /* The last window of a row may lie where the one before it does. */
        FOR (i, count)
            windows[i].is_chosen |=
                windows[i].box.top == best->box.top && windows[i].box.left == best->box.left;
        last = best;
    }
}

void burnish_choose_windows(sample_window *windows, ptrdiff_t count, ptrdiff_t side) {
    const ptrdiff_t wanted = MAX(BEST_PIXELS / (side * side), FEWEST_BEST);
    FOR (i, count) windows[i].is_chosen = windows[i].is_on_lattice;
    choose_best(windows, count, wanted, brightness_of);
    choose_best(windows, count, wanted, contrast_of);
}
