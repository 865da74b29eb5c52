#include "noise/views.h"

#include "core/planes.h"

enum { RUN = 512 };

burnish_volume burnish_empty_like(call_scope *scope, burnish_volume like, size_t channels,
                                  burnish_type type) {
    const ptrdiff_t size = type == BURNISH_UINT8     ? 1
                           : type == BURNISH_UINT16  ? 2
                           : type == BURNISH_FLOAT32 ? 4
                                                     : 8;
    like.data = burnish_take(scope, pixels_in(&like), (size_t)size * channels);
    like.type = type;
    like.channels = channels;
    like.column_stride = size;
    like.row_stride = size * (ptrdiff_t)like.width;
    like.plane_stride = like.row_stride * (ptrdiff_t)like.height;
    like.channel_stride = like.plane_stride * (ptrdiff_t)like.depth;
    return like;
}

typedef struct {
    const noise_kernels *kernels;
    burnish_volume to, from;
} copying;

static void copy_rows(const void *job, ptrdiff_t first, ptrdiff_t end, void *scratch) {
    (void)scratch;
    const copying *const copy = job;
    const ptrdiff_t width = (ptrdiff_t)copy->to.width;
    const bool has_gaps = copy->to.type >= BURNISH_FLOAT32 && copy->from.type >= BURNISH_FLOAT32;
    double values[RUN];
    for (ptrdiff_t y = first; y < end; y++)
        for (ptrdiff_t x = 0; x < width; x += RUN)
            FOR (channel, copy->to.channels) {
                const sample_run to = image_run(&copy->to, channel, y, x, MIN(RUN, width - x));
                copy->kernels->read(image_run(&copy->from, channel, y, x, to.count), values);
                copy->kernels->write(to, values);
                if (!has_gaps || !copy->kernels->extend(values, to.count, (double[2]){0})) continue;
                FOR (i, to.count) {
                    if (!isnan(values[i])) continue;
                    if (to.type == BURNISH_FLOAT32) *(float *)(to.first + i * to.stride) = NAN;
                    else *(double *)(to.first + i * to.stride) = NAN;
                }
            }
}

void burnish_copy(call_scope *scope, burnish_volume to, burnish_volume from) {
    if (to.width == 1) {
        to = transposed_view(to);
        from = transposed_view(from);
    }
    if (pixels_in(&to))
        burnish_for_ranges(scope, copy_rows, &(copying){scope->kernels, to, from}, image_rows(&to),
                           rows_a_task((ptrdiff_t)to.width), 0);
}

burnish_volume burnish_some_channels(call_scope *scope, burnish_volume from, const bool *chosen) {
    size_t count = 0;
    FOR (c, from.channels) count += chosen[c];
    const burnish_volume some = burnish_empty_like(scope, from, count, from.type);
    ptrdiff_t next = 0;
    FOR (c, from.channels)
        if (chosen[c]) burnish_copy(scope, channel_view(some, next++), channel_view(from, c));
    return some;
}

static burnish_volume strided(burnish_volume image, ptrdiff_t down, ptrdiff_t across) {
    image.height = (size_t)ceil_div((ptrdiff_t)image.height, down);
    image.row_stride *= down;
    image.width = (size_t)ceil_div((ptrdiff_t)image.width, across);
    image.column_stride *= across;
    return image;
}

burnish_volume burnish_site_view(burnish_volume mosaic, ptrdiff_t site) {
    const rectangle from = {site / 2, (ptrdiff_t)mosaic.height, site % 2, (ptrdiff_t)mosaic.width};
    return strided(box_view(mosaic, from), 2, 2);
}

burnish_volume burnish_by_sites(call_scope *scope, burnish_volume mosaic) {
    const burnish_volume sites = burnish_empty_like(scope, strided(mosaic, 2, 2), 4, mosaic.type);
    FOR (site, 4) {
        const burnish_volume from = burnish_site_view(mosaic, site);
        const burnish_volume to = channel_view(sites, site);
        const ptrdiff_t h = (ptrdiff_t)from.height;
        const ptrdiff_t w = (ptrdiff_t)from.width;
        const ptrdiff_t width = (ptrdiff_t)to.width;
        burnish_copy(scope, box_view(to, (rectangle){0, h, 0, w}), from);
        if (w < width)
            burnish_copy(scope, box_view(to, (rectangle){0, h, w, w + 1}),
                         box_view(to, (rectangle){0, h, w - 1, w}));
        if (from.height < to.height)
            burnish_copy(scope, box_view(to, (rectangle){h, h + 1, 0, width}),
                         box_view(to, (rectangle){h - 1, h, 0, width}));
    }
    return sites;
}

typedef enum { WHOLE_IMAGE, UNTIL_TWO_VALUES } scan_extent;

static bool scan(call_scope *scope, burnish_volume image, double ends[2], scan_extent extent) {
    if (image.width == 1) image = transposed_view(image);
    if (image.channel_stride * (ptrdiff_t)image.channels == image.column_stride) {
        image.width *= image.channels;
        image.channels = 1;
        image.column_stride = image.channel_stride;
    }
    const ptrdiff_t width = (ptrdiff_t)image.width;
    double values[RUN];
    bool has_gap = false;
    ends[0] = INFINITY;
    ends[1] = -INFINITY;
    FOR (y, image_rows(&image))
        for (ptrdiff_t x = 0; x < width && !(extent == UNTIL_TWO_VALUES && ends[0] < ends[1]);
             x += RUN)
            FOR (c, image.channels) {
                scope->kernels->read(image_run(&image, c, y, x, MIN(RUN, width - x)), values);
                has_gap |= scope->kernels->extend(values, MIN(RUN, width - x), ends);
            }
    return has_gap;
}

bool burnish_ends(call_scope *scope, burnish_volume image, double ends[2]) {
    return scan(scope, image, ends, WHOLE_IMAGE);
}

ptrdiff_t burnish_varying(call_scope *scope, burnish_volume image, bool *varies) {
    ptrdiff_t count = 0;
    FOR (c, image.channels) {
        double ends[2];
        scan(scope, channel_view(image, c), ends, UNTIL_TWO_VALUES);
        varies[c] = ends[0] < ends[1];
        count += varies[c];
    }
    return count;
}

burnish_volume burnish_thinned(burnish_volume image, double count) {
    const double thinning = (double)image.height * (double)image.width / count;
    const double down = fmin(ceil(sqrt(thinning)), (double)image.height);
    return pixels_in(&image) ? strided(image, (ptrdiff_t)down, (ptrdiff_t)ceil(thinning / down))
                             : image;
}

list burnish_values(call_scope *scope, burnish_volume image) {
    if (image.width == 1) image = transposed_view(image);
    list values = empty_list(scope, pixels_in(&image) * (ptrdiff_t)image.channels);
    FOR (c, image.channels)
        FOR (y, image_rows(&image)) {
            scope->kernels->read(image_run(&image, c, y, 0, (ptrdiff_t)image.width),
                                 values.at + values.count);
            values.count += (ptrdiff_t)image.width;
        }
    return values;
}

double burnish_typical(call_scope *scope, burnish_volume image) {
    const memory_mark mark = scope->memory;
    const ptrdiff_t through = (ptrdiff_t)image.depth / 48 + 1;
    image = strided(image, (ptrdiff_t)image.height / 48 + 1, (ptrdiff_t)image.width / 48 + 1);
    image.depth = (size_t)ceil_div((ptrdiff_t)image.depth, through);
    image.plane_stride *= through;
    const list some = burnish_values(scope, image);
    const double typical = burnish_ranked(some, some.count / 2);
    burnish_release_to(scope, mark);
    return typical;
}

block_basis burnish_block_basis(call_scope *scope, int height, int width) {
    float *const down = TAKE(scope, float, (height * height));
    float *const across = TAKE(scope, float, (width * width));
    FOR (i, height * height) down[i] = cosine_basis(i / height, i % height, height);
    FOR (i, width * width) across[i] = cosine_basis(i % width, i / width, width);
    return (block_basis){height, width, down, across};
}
