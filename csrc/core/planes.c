#include "core/planes.h"

enum { CLEAR_CHUNK = 1 << 19 };

static burnish_status clear_chunk(void *job, ptrdiff_t index, worker *self) {
    (void)self;
    const planes *const p = job;
    const ptrdiff_t first = index * CLEAR_CHUNK;
    memset(p->data + first, 0,
           (size_t)MIN(CLEAR_CHUNK, p->size * p->channels - first) * sizeof(float));
    return BURNISH_OK;
}

burnish_status burnish_planes_open(planes *p, size_t height, size_t width, size_t channels,
                                   team *crew) {
    *p = (planes){NULL, (ptrdiff_t)height, (ptrdiff_t)width, (ptrdiff_t)channels};
    /* An odd number of cache lines, so that the rows of a patch do not compete for one set. */
    p->stride = (pad_to_lanes(p->width) + MAX_LANES) | MAX_LANES;
    p->size = p->stride * (p->height + SPARE_ROWS);
    p->data = burnish_allocate((size_t)p->size, channels * sizeof(float));
    if (!p->data) return BURNISH_ERROR_MEMORY;
    return burnish_parallel(crew, clear_chunk, p, ceil_div(p->size * p->channels, CLEAR_CHUNK), 0);
}

typedef struct {
    const planes *planes;
    const burnish_image *image;
    const working_units *units;
    tiling bands;
    float *rotation; /* [opponent channel][channel] */
} transfer;

static void add_multiple(float *restrict to, const float *restrict from, float factor,
                         ptrdiff_t count) {
    for (ptrdiff_t x = 0; x < count; x++) to[x] += factor * from[x];
}

static burnish_status load_band(void *job, ptrdiff_t index, worker *self) {
    const transfer *const t = job;
    const rectangle band = tile_at(&t->bands, index);
    const ptrdiff_t count = band.right - band.left, channels = t->planes->channels;
    float *const row = burnish_worker_scratch(self, (size_t)pad_to_lanes(count), sizeof *row);
    if (!row) return BURNISH_ERROR_MEMORY;
    for (ptrdiff_t y = band.top; y < band.bottom; y++) {
        for (ptrdiff_t c = 0; c < channels; c++) {
            units_load(t->units, t->image, c, y, band.left, count, row);
            for (ptrdiff_t o = 0; o < channels; o++) {
                float *const to = plane_row(t->planes, o, y) + band.left;
                if (c == 0) memset(to, 0, (size_t)count * sizeof *to);
                add_multiple(to, row, t->rotation[o * channels + c], count);
            }
        }
    }
    return BURNISH_OK;
}

static burnish_status store_band(void *job, ptrdiff_t index, worker *self) {
    const transfer *const t = job;
    const rectangle band = tile_at(&t->bands, index);
    const ptrdiff_t count = band.right - band.left, channels = t->planes->channels;
    float *const row = burnish_worker_scratch(self, (size_t)pad_to_lanes(count), sizeof *row);
    if (!row) return BURNISH_ERROR_MEMORY;
    for (ptrdiff_t y = band.top; y < band.bottom; y++) {
        for (ptrdiff_t c = 0; c < channels; c++) {
            memset(row, 0, (size_t)count * sizeof *row);
            for (ptrdiff_t o = 0; o < channels; o++)
                add_multiple(row, plane_row(t->planes, o, y) + band.left,
                             t->rotation[o * channels + c], count);
            units_store(t->units, t->image, c, y, band.left, count, row);
        }
    }
    return BURNISH_OK;
}

static burnish_status run_transfer(task_function task, const planes *p, const burnish_image *image,
                                   const working_units *units, team *crew) {
    transfer t = {p, image, units, burnish_bands(p->height, p->width)};
    burnish_status status;
    TRY_ALLOCATE(t.rotation, p->channels * p->channels);
    for (ptrdiff_t o = 0; o < p->channels; o++)
        for (ptrdiff_t c = 0; c < p->channels; c++)
            t.rotation[o * p->channels + c] = cosine_basis(o, c, p->channels);
    TRY(burnish_parallel(crew, task, &t, t.bands.count, 0));
cleanup:
    burnish_free(t.rotation);
    return status;
}

burnish_status burnish_planes_load(const planes *to, const burnish_image *from,
                                   const working_units *units, team *crew) {
    return run_transfer(load_band, to, from, units, crew);
}

burnish_status burnish_planes_store(const planes *from, const burnish_image *to,
                                    const working_units *units, team *crew) {
    return run_transfer(store_band, from, to, units, crew);
}
