#include "ordering/tiles.h"

#include "core/planes.h"

tile_layout burnish_ordering_layout(size_t height, size_t width, int side, int tile_size,
                                    team *crew) {
    tile_layout layout = {PICK_KERNELS(burnish_ordering_kernels, burnish_team_isa(crew)),
                          burnish_tiling((ptrdiff_t)height, (ptrdiff_t)width, tile_size, tile_size),
                          side};
    layout.stride = (pad_to_lanes(layout.tiles.tile_width) + MAX_LANES) | MAX_LANES;
    layout.size = layout.stride * (layout.tiles.tile_height + side - 1);
    return layout;
}

void burnish_ordering_load_tile(const tile_layout *layout, const packed_planes *image, rectangle r,
                                ptrdiff_t opponent, float *to) {
    const ptrdiff_t halo = layout->side / 2, width = r.right - r.left;
    memset(to, 0, (size_t)layout->size * sizeof *to);
    for (ptrdiff_t c = 0; c < image->channels; c++) {
        const float factor = cosine_basis(opponent, c, image->channels);
        float *restrict row = to + halo;
        for (ptrdiff_t y = r.top - halo; y < r.bottom + halo; y++, row += layout->stride) {
            const float *restrict const from =
                image->data + (c * image->height + mirror(y, image->height)) * image->width;
            for (ptrdiff_t x = 0; x < width; x++) row[x] += factor * from[r.left + x];
            for (ptrdiff_t x = 0; x < halo; x++) {
                row[-1 - x] += factor * from[mirror(r.left - 1 - x, image->width)];
                row[width + x] += factor * from[mirror(r.right + x, image->width)];
            }
        }
    }
}

typedef struct {
    float *to;
    const float *from;
    const burnish_image *image;
    const working_units *units;
    tiling bands;
} transfer;

static burnish_status transfer_band(void *job, ptrdiff_t index, worker *self) {
    (void)self;
    const transfer *const t = job;
    const rectangle band = tile_at(&t->bands, index);
    const ptrdiff_t count = band.right - band.left;
    for (ptrdiff_t y = band.top; y < band.bottom; y++) {
        for (ptrdiff_t c = 0; c < (ptrdiff_t)t->image->channels; c++) {
            const ptrdiff_t at = (c * t->bands.height + y) * t->bands.width + band.left;
            if (t->to) units_load(t->units, t->image, c, y, band.left, count, t->to + at);
            else units_store(t->units, t->image, c, y, band.left, count, t->from + at);
        }
    }
    return BURNISH_OK;
}

static burnish_status run_transfer(transfer t, team *crew) {
    t.bands = burnish_bands((ptrdiff_t)t.image->height, (ptrdiff_t)t.image->width);
    return burnish_parallel(crew, transfer_band, &t, t.bands.count, 0);
}

burnish_status burnish_packed_load(float *to, const burnish_image *from, const working_units *units,
                                   team *crew) {
    return run_transfer((transfer){to, NULL, from, units}, crew);
}

burnish_status burnish_packed_store(const float *from, const burnish_image *to,
                                    const working_units *units, team *crew) {
    return run_transfer((transfer){NULL, from, to, units}, crew);
}
