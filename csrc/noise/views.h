/* Parts and copies of a caller's image. */
#ifndef BURNISH_NOISE_VIEWS_H
#define BURNISH_NOISE_VIEWS_H

#include "noise/numbers.h"

static inline burnish_volume channel_view(burnish_volume image, ptrdiff_t channel) {
    image.data = (char *)image.data + channel * image.channel_stride;
    image.channels = 1;
    return image;
}

static inline burnish_volume plane_view(burnish_volume image, ptrdiff_t z) {
    return *slab_of(&image, z, z + 1, &(burnish_volume){0});
}

static inline burnish_volume box_view(burnish_volume image, rectangle box) {
    image.data = (char *)image.data + box.top * image.row_stride + box.left * image.column_stride;
    image.height = (size_t)(box.bottom - box.top);
    image.width = (size_t)(box.right - box.left);
    return image;
}

static inline burnish_volume transposed_view(burnish_volume image) {
    burnish_volume transposed = image;
    transposed.height = image.width;
    transposed.width = image.height;
    transposed.row_stride = image.column_stride;
    transposed.column_stride = image.row_stride;
    return transposed;
}

static inline burnish_image image_view(burnish_volume image) {
    return (burnish_image){image.data,          image.type,          image.height,
                           image.width,         image.channels,      image.row_stride,
                           image.column_stride, image.channel_stride};
}

static inline ptrdiff_t pixels_in(const burnish_volume *image) {
    return image_rows(image) * (ptrdiff_t)image->width;
}

static inline bool is_line(const burnish_volume *image) {
    return image->height == 1 || image->width == 1;
}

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
bool burnish_ends(call_scope *scope, burnish_volume image, double ends[2]);

/* Says which channels hold two values or more, and returns their number. */
ptrdiff_t burnish_varying(call_scope *scope, burnish_volume image, bool *varies);

/* About `count` pixels from all over each plane. */
burnish_volume burnish_thinned(burnish_volume image, double count);

/* Every sample, a channel after another. */
list burnish_values(call_scope *scope, burnish_volume image);

/* The median of some samples, and itself a sample. */
double burnish_typical(call_scope *scope, burnish_volume image);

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
