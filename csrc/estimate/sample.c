#include "estimate/sample.h"

/* As in the Python layer, which also cuts samples from arrays that are not in memory. */
enum {
    WINDOW = 128,
    WHOLE_PIXELS = 1 << 21,
    EVEN_WINDOWS = 48,
    CHOSEN_WINDOWS = 8, /* For each of the two ways of choosing. */
    ALIGNMENT = 16      /* Keeps the phase of a color mosaic and of JPEG's blocks. */
};
enum { CELL = 16 };

typedef struct {
    rectangle box;
    double scores[2]; /* Brightness and contrast. */
    bool is_chosen, is_best[2];
} window;

static void score(scope *s, burnish_volume plane, window *w) {
    const memory_mark mark = s->memory;
    burnish_volume v = box_view(plane, w->box);
    v.height = (v.height + 2) / 3, v.row_stride *= 3;
    v.width = (v.width + 2) / 3, v.column_stride *= 3;
    const list shares = burnish_values(s, v);
    const double count = (double)shares.count;
    FOR (i, shares.count) w->scores[0] += shares.at[i] /= 2 * count;
    FOR (i, shares.count) w->scores[1] += fabs(shares.at[i] - w->scores[0] / count);
    burnish_give_back(s, mark);
}

static void choose_best(window *windows, ptrdiff_t count, int way) {
    FOR (turn, MIN(CHOSEN_WINDOWS, count)) {
        window *best = NULL;
        for (window *w = windows; w < windows + count; w++)
            if (!w->is_best[way] && (!best || w->scores[way] > best->scores[way])) best = w;
        best->is_best[way] = true;
        /* The last window of a row may lie where the one before it does. */
        FOR (i, count)
            windows[i].is_chosen |=
                windows[i].box.top == best->box.top && windows[i].box.left == best->box.left;
    }
}

noise_sample burnish_sample_of(scope *s, burnish_volume plane) {
    const ptrdiff_t height = (ptrdiff_t)plane.height, width = (ptrdiff_t)plane.width;
    if (height * width <= WHOLE_PIXELS) return whole_sample(plane);

    const ptrdiff_t length = is_line(&plane) ? WINDOW * WINDOW : WINDOW;
    const ptrdiff_t tall = MIN(height, length), wide = MIN(width, length);
    const ptrdiff_t down = ceil_div(height, tall), across = ceil_div(width, wide);
    window *const windows = ZEROS(s, window, down * across);
    FOR (i, down * across) {
        const ptrdiff_t top = MIN(i / across * tall, (height - tall) / ALIGNMENT * ALIGNMENT);
        const ptrdiff_t left = MIN(i % across * wide, (width - wide) / ALIGNMENT * ALIGNMENT);
        windows[i].box = (rectangle){top, top + tall, left, left + wide};
        score(s, plane, windows + i);
    }
    FOR (i, EVEN_WINDOWS) {
        const ptrdiff_t row = (ptrdiff_t)(((double)i + 0.5) / EVEN_WINDOWS * (double)down);
        const double golden = fmod((double)i * ((sqrt(5) - 1) / 2) + 0.5, 1);
        windows[row * across + (ptrdiff_t)(golden * (double)across)].is_chosen = true;
    }
    FOR (way, 2) choose_best(windows, down * across, (int)way);

    burnish_volume like = box_view(plane, windows->box);
    like.depth = 0;
    FOR (i, down * across) like.depth += windows[i].is_chosen;
    ptrdiff_t *const corners = TAKE(s, ptrdiff_t, 2 * like.depth), taken = 0;
    like = burnish_blank(s, like, plane.channels, plane.type);
    FOR (i, down * across) {
        if (!windows[i].is_chosen) continue;
        corners[2 * taken] = windows[i].box.top, corners[2 * taken + 1] = windows[i].box.left;
        burnish_copy(s, plane_view(like, taken++), box_view(plane, windows[i].box));
    }
    return (noise_sample){like, corners, {height, width}};
}

burnish_volume burnish_joined(scope *s, burnish_volume v) {
    if (v.depth == 1) return v;
    if (v.plane_stride != (v.height == 1 ? (ptrdiff_t)v.width * v.column_stride
                                         : (ptrdiff_t)v.height * v.row_stride)) {
        const burnish_volume gapless = burnish_blank(s, v, v.channels, v.type);
        burnish_copy(s, gapless, v);
        v = gapless;
    }
    if (v.height == 1) v.width *= v.depth;
    else v.height *= v.depth;
    v.depth = 1;
    return v;
}

/* For each pixel, whether all of its channels are known. */
static bool *known_pixels(scope *s, const burnish_volume *v, ptrdiff_t *count) {
    const ptrdiff_t width = (ptrdiff_t)v->width;
    bool *const known = TAKE(s, bool, pixels_in(v));
    double *const values = TAKE(s, double, width);
    ptrdiff_t total = 0;
    FOR (y, image_rows(v)) {
        bool *const row = memset(known + y * width, true, v->width);
        FOR (c, v->channels) {
            s->kernels->read(image_run(v, c, y, 0, width), values);
            FOR (x, width) row[x] &= !isnan(values[x]);
        }
        FOR (x, width) total += row[x];
    }
    *count = total;
    return known;
}

static ptrdiff_t whole_cells(const burnish_volume *v, const bool *known) {
    const ptrdiff_t height = (ptrdiff_t)v->height, width = (ptrdiff_t)v->width;
    ptrdiff_t count = 0;
    FOR (z, v->depth)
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
static double density_of(const burnish_volume *v, const bool *known) {
    tally share = {0};
    FOR (y, image_rows(v))
        for (size_t left = 0; left < v->width; left += 2 * CELL) {
            const size_t length = MIN(2 * CELL, v->width - left);
            int count = 0;
            FOR (x, length) count += known[(size_t)y * v->width + left + (size_t)x];
            if (count) share.sum += count, share.weight += (double)length;
        }
    return mean_in(share);
}

/* Rows that lose many pixels drift apart, which makes texture look like noise. Skipping a quarter
 * of the rest keeps them in step. */
static void push_together(scope *s, const burnish_volume *from, const bool *known,
                          const burnish_volume *to) {
    const double density = density_of(from, known);
    const double pace = from->height > 1 && density < 0.6 ? 0.75 * density : 1;
    const ptrdiff_t height = (ptrdiff_t)from->height, width = (ptrdiff_t)from->width;
    ptrdiff_t *const sources = TAKE(s, ptrdiff_t, width);
    double *const values = TAKE(s, double, width);
    for (ptrdiff_t y = 0, row = 0; y < image_rows(from); y++, known += width) {
        if (y % height == 0) row = y;
        ptrdiff_t count = 0;
        FOR (x, width) {
            sources[count] = x;
            count += pace < 1 ? known[x] && (double)count <= pace * (double)x : known[x];
        }
        FOR (c, from->channels) {
            s->kernels->read(image_run(from, c, y, 0, width), values);
            FOR (i, count) values[i] = values[sources[i]];
            s->kernels->write(image_run(to, c, row, 0, count), values);
        }
        row += count > 0;
    }
}

burnish_volume burnish_closed_up(scope *s, burnish_volume v) {
    if (v.type < BURNISH_FLOAT32 || !burnish_ends(s, v, (double[2]){0})) return v;
    ptrdiff_t count;
    const bool *const known = known_pixels(s, &v, &count);
    if (4 * whole_cells(&v, known) * MIN((ptrdiff_t)v.height, CELL) * CELL > count) return v;
    const burnish_volume closed = burnish_blank(s, v, v.channels, v.type);
    memset(closed.data, 0xff, (size_t)closed.channel_stride * v.channels); /* That is NaN. */
    if (count) push_together(s, &v, known, &closed);
    FOR (c, count ? 0 : v.channels) { /* Each channel has gaps of its own. */
        const burnish_volume from = channel_view(v, c), to = channel_view(closed, c);
        push_together(s, &from, known_pixels(s, &from, &(ptrdiff_t){0}), &to);
    }
    return closed;
}
