#include "core/image.h"

static ptrdiff_t sample_size(burnish_type type) {
    switch (type) {
    case BURNISH_UINT8: return 1;
    case BURNISH_UINT16: return 2;
    case BURNISH_FLOAT32: return 4;
    case BURNISH_FLOAT64: return 8;
    }
    return 0;
}

burnish_image burnish_image_packed(const void *data, burnish_type type, size_t height, size_t width,
                                   size_t channels) {
    const size_t size = (size_t)sample_size(type);
    return (burnish_image){.data = (void *)(uintptr_t)data,
                           .type = type,
                           .height = height,
                           .width = width,
                           .channels = channels,
                           .row_stride = (ptrdiff_t)(width * channels * size),
                           .column_stride = (ptrdiff_t)(channels * size),
                           .channel_stride = (ptrdiff_t)size};
}

burnish_status burnish_image_check(const burnish_image *image) {
    if (!image || !image->data) return BURNISH_ERROR_NULL;
    const size_t lengths[] = {image->height, image->width, image->channels};
    const size_t limits[] = {BURNISH_MAX_SIDE, BURNISH_MAX_SIDE, BURNISH_MAX_CHANNELS};
    const ptrdiff_t strides[] = {image->row_stride, image->column_stride, image->channel_stride};
    /* With this margin, no count of samples or bytes in the library can overflow. */
    const double ceiling = (double)PTRDIFF_MAX / (sizeof(ptrdiff_t) > 4 ? 65536 : 16);
    double samples = 1;
    for (int axis = 0; axis < 3; axis++) {
        if (lengths[axis] == 0 || lengths[axis] > limits[axis]) return BURNISH_ERROR_SIZE;
        samples *= (double)lengths[axis];
        if (samples > ceiling ||
            fabs((double)strides[axis]) * (double)(lengths[axis] - 1) > ceiling)
            return BURNISH_ERROR_SIZE;
    }
    const ptrdiff_t size = sample_size(image->type);
    if (!size || (uintptr_t)image->data % (size_t)size) return BURNISH_ERROR_LAYOUT;
    for (int axis = 0; axis < 3; axis++)
        if (lengths[axis] > 1 && strides[axis] % size) return BURNISH_ERROR_LAYOUT;
    return BURNISH_OK;
}

burnish_status burnish_image_check_like(const burnish_image *other, const burnish_image *image) {
    const burnish_status status = burnish_image_check(other);
    if (status != BURNISH_OK) return status;
    const bool same = other->height == image->height && other->width == image->width &&
                      other->channels == image->channels;
    return same ? BURNISH_OK : BURNISH_ERROR_SIZE;
}

burnish_status burnish_image_check_pair(const burnish_image *input, const burnish_image *output) {
    burnish_status status = burnish_image_check(input);
    if (status == BURNISH_OK) status = burnish_image_check_like(output, input);
    if (status == BURNISH_OK && output->data == input->data) status = BURNISH_ERROR_LAYOUT;
    return status;
}

tiling burnish_tiling(ptrdiff_t height, ptrdiff_t width, ptrdiff_t max_height,
                      ptrdiff_t max_width) {
    const ptrdiff_t tile_height = ceil_div(height, ceil_div(height, max_height));
    const ptrdiff_t tile_width = pad_to_lanes(ceil_div(width, ceil_div(width, max_width)));
    const ptrdiff_t across = ceil_div(width, tile_width);
    return (tiling){height,     width,  tile_height,
                    tile_width, across, across * ceil_div(height, tile_height)};
}

tiling burnish_bands(ptrdiff_t height, ptrdiff_t width) {
    enum { BAND_PIXELS = 1 << 16 };
    return burnish_tiling(height, width, ceil_div(BAND_PIXELS, width), BAND_PIXELS);
}
