/* A whole image in float32, one plane or volume to a channel. */
#ifndef BURNISH_CORE_PLANES_H
#define BURNISH_CORE_PLANES_H

#include "core/probes.h"
#include "core/units.h"

enum { SPARE_ROWS = 8 };

typedef struct {
    float *data;
    ptrdiff_t height, width, channels, stride, size; /* `size` is that of one channel. */
    /* Channel 0 is luminance. The rotation is the orthonormal cosine transform across channels:
     * it keeps white noise white, and for RGB it is the usual opponent space. */
    bool opponent;
    ptrdiff_t depth, plane_stride;
} planes;

static inline float *plane_row(const planes *p, ptrdiff_t channel, ptrdiff_t y) {
    const ptrdiff_t z = y < p->height ? 0 : y / p->height;
    return p->data + channel * p->size + z * p->plane_stride + (y - z * p->height) * p->stride;
}

/* A view of gapless planes, in the image's own colors. */
static inline planes packed_planes(const float *data, ptrdiff_t height, ptrdiff_t width,
                                   ptrdiff_t channels) {
    return (planes){(float *)data, height, width, channels, width, height * width, false, 1, 0};
}

/* The same for gapless [channel][plane][row][column]. */
static inline planes packed_volume(float *data, ptrdiff_t channels, ptrdiff_t depth,
                                   ptrdiff_t height, ptrdiff_t width) {
    return (planes){.data = data,
                    .height = height,
                    .width = width,
                    .channels = channels,
                    .stride = width,
                    .size = depth * height * width,
                    .depth = depth,
                    .plane_stride = height * width};
}

static inline ptrdiff_t sample_count(planes image) { return image.channels * image.size; }

static inline planes channel_of(planes image, ptrdiff_t channel) {
    image.data += channel * image.size;
    image.channels = 1;
    return image;
}

static inline burnish_volume volume_of(planes image) {
    const ptrdiff_t bytes = sizeof *image.data;
    return (burnish_volume){.data = image.data,
                            .type = BURNISH_FLOAT32,
                            .height = (size_t)image.height,
                            .width = (size_t)image.width,
                            .channels = (size_t)image.channels,
                            .depth = (size_t)image.depth,
                            .row_stride = bytes * image.stride,
                            .column_stride = bytes,
                            .channel_stride = bytes * image.size,
                            .plane_stride = bytes * image.plane_stride};
}

/* Opponent planes, filled with zeros. Each row is followed by at least MAX_LANES more, and each
 * channel by SPARE_ROWS rows of them, so that kernels need no special case at the right or the
 * bottom. Release them with `burnish_free(p->data)`. */
burnish_status burnish_planes_open(planes *p, const burnish_volume *like, size_t channels,
                                   team *crew);

static inline tiling bands_of(const planes *p) {
    return burnish_bands(p->depth * p->height, p->width);
}

burnish_status burnish_planes_load(const planes *to, const burnish_volume *from,
                                   const working_units *units, team *crew);
burnish_status burnish_planes_store(const planes *from, const burnish_volume *to,
                                    const working_units *units, team *crew);

/* The ratio of detail to noise in luminance, given that colors mostly vary together. */
static inline double luminance_detail(const burnish_volume *image, double sigma,
                                      const burnish_volume *levels) {
    return burnish_detail_to_noise(image, sigma, levels, MOSTLY_FORGIVEN) *
           sqrt((double)MIN(image->channels, 3));
}

/* Entry (frequency, position) of the orthonormal cosine transform of this length. */
static inline float cosine_basis(ptrdiff_t frequency, ptrdiff_t position, ptrdiff_t length) {
    const double angle = PI * (double)frequency * ((double)position + 0.5) / (double)length;
    return (float)(sqrt((frequency ? 2.0 : 1.0) / (double)length) * cos(angle));
}

#endif
