/* Parts and copies of a caller's image. */
#ifndef BURNISH_NOISE_VIEWS_H
#define BURNISH_NOISE_VIEWS_H

#include "noise/numbers.h"

static inline burnish_volume channel_view(burnish_volume v, ptrdiff_t channel) {
    v.data = (char *)v.data + channel * v.channel_stride;
    v.channels = 1;
    return v;
}

static inline burnish_volume plane_view(burnish_volume v, ptrdiff_t z) {
    return *slab_of(&v, z, z + 1, &(burnish_volume){0});
}

static inline burnish_volume box_view(burnish_volume v, rectangle box) {
    v.data = (char *)v.data + box.top * v.row_stride + box.left * v.column_stride;
    v.height = (size_t)(box.bottom - box.top), v.width = (size_t)(box.right - box.left);
    return v;
}

static inline burnish_volume transposed_view(burnish_volume v) {
    burnish_volume turned = v;
    turned.height = v.width, turned.width = v.height;
    turned.row_stride = v.column_stride, turned.column_stride = v.row_stride;
    return turned;
}

static inline burnish_image image_view(burnish_volume v) {
    return (burnish_image){v.data,     v.type,       v.height,        v.width,
                           v.channels, v.row_stride, v.column_stride, v.channel_stride};
}

static inline ptrdiff_t pixels_in(const burnish_volume *v) {
    return image_rows(v) * (ptrdiff_t)v->width;
}

static inline bool is_line(const burnish_volume *v) { return v->height == 1 || v->width == 1; }

/* Uninitialised and gapless, as [channel][plane][row][column], with the sides of `like`. */
burnish_volume burnish_empty_like(call_scope *scope, burnish_volume like, size_t channels,
                                  burnish_type type);

/* Rounds and saturates to the type of `to`, but keeps NaN. */
void burnish_copy(call_scope *scope, burnish_volume to, burnish_volume from);

/* The channels for which `chosen` is true, as a copy. */
burnish_volume burnish_some_channels(call_scope *scope, burnish_volume from, const bool *chosen);

/* One of the four sites of a 2 x 2 mosaic, by rows. */
burnish_volume burnish_site_view(burnish_volume mosaic, ptrdiff_t site);

/* The sites as four channels. An odd side is mirrored out. */
burnish_volume burnish_by_sites(call_scope *scope, burnish_volume mosaic);

/* The lowest and highest value but NaN. Returns whether there is any NaN. */
bool burnish_ends(call_scope *scope, burnish_volume v, double ends[2]);

/* Says which channels hold two values or more, and returns their number. */
ptrdiff_t burnish_varying(call_scope *scope, burnish_volume v, bool *varies);

/* About `count` pixels from all over each plane. */
burnish_volume burnish_thinned(burnish_volume v, double count);

/* Every sample, a channel after another. */
list burnish_values(call_scope *scope, burnish_volume v);

/* The median of some samples, and itself a sample. */
double burnish_typical(call_scope *scope, burnish_volume v);

/* A channel's share in JPEG's luminance. */
static inline double luma_weight(ptrdiff_t channel, ptrdiff_t channels) {
    return channels == 3 ? (double[]){0.299, 0.587, 0.114}[channel] : 1 / (double)channels;
}

/* The orthonormal cosine transform of blocks. */
block_basis burnish_block_basis(call_scope *scope, int height, int width);

static inline block_basis inverse_of_square(block_basis basis) {
    return (block_basis){basis.height, basis.width, basis.across, basis.down};
}

#endif
