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
    like.type = type, like.channels = channels;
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
    const copying *const c = job;
    const ptrdiff_t width = (ptrdiff_t)c->to.width;
    const bool has_gaps = c->to.type >= BURNISH_FLOAT32 && c->from.type >= BURNISH_FLOAT32;
    double values[RUN];
    for (ptrdiff_t y = first; y < end; y++)
        for (ptrdiff_t x = 0; x < width; x += RUN)
            FOR (channel, c->to.channels) {
                const sample_run to = image_run(&c->to, channel, y, x, MIN(RUN, width - x));
                c->kernels->read(image_run(&c->from, channel, y, x, to.count), values);
                c->kernels->write(to, values);
                if (!has_gaps || !c->kernels->extend(values, to.count, (double[2]){0})) continue;
                FOR (i, to.count) {
                    if (!isnan(values[i])) continue;
                    if (to.type == BURNISH_FLOAT32) *(float *)(to.first + i * to.stride) = NAN;
                    else *(double *)(to.first + i * to.stride) = NAN;
                }
            }
}

void burnish_copy(call_scope *scope, burnish_volume to, burnish_volume from) {
    if (to.width == 1) to = transposed_view(to), from = transposed_view(from);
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

static burnish_volume strided(burnish_volume v, ptrdiff_t down, ptrdiff_t across) {
    v.height = (size_t)ceil_div((ptrdiff_t)v.height, down), v.row_stride *= down;
    v.width = (size_t)ceil_div((ptrdiff_t)v.width, across), v.column_stride *= across;
    return v;
}

burnish_volume burnish_site_view(burnish_volume mosaic, ptrdiff_t site) {
    const rectangle from = {site / 2, (ptrdiff_t)mosaic.height, site % 2, (ptrdiff_t)mosaic.width};
    return strided(box_view(mosaic, from), 2, 2);
}

burnish_volume burnish_by_sites(call_scope *scope, burnish_volume mosaic) {
    const burnish_volume sites = burnish_empty_like(scope, strided(mosaic, 2, 2), 4, mosaic.type);
    FOR (site, 4) {
        const burnish_volume from = burnish_site_view(mosaic, site), to = channel_view(sites, site);
        const ptrdiff_t h = (ptrdiff_t)from.height, w = (ptrdiff_t)from.width;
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

static bool scan(call_scope *scope, burnish_volume v, double ends[2], bool until_two) {
    if (v.width == 1) v = transposed_view(v);
    if (v.channel_stride * (ptrdiff_t)v.channels == v.column_stride)
        v.width *= v.channels, v.channels = 1, v.column_stride = v.channel_stride;
    const ptrdiff_t width = (ptrdiff_t)v.width;
    double values[RUN];
    bool has_gap = false;
    ends[0] = INFINITY, ends[1] = -INFINITY;
    FOR (y, image_rows(&v))
        for (ptrdiff_t x = 0; x < width && !(until_two && ends[0] < ends[1]); x += RUN)
            FOR (c, v.channels) {
                scope->kernels->read(image_run(&v, c, y, x, MIN(RUN, width - x)), values);
                has_gap |= scope->kernels->extend(values, MIN(RUN, width - x), ends);
            }
    return has_gap;
}

bool burnish_ends(call_scope *scope, burnish_volume v, double ends[2]) {
    return scan(scope, v, ends, false);
}

ptrdiff_t burnish_varying(call_scope *scope, burnish_volume v, bool *varies) {
    ptrdiff_t count = 0;
    FOR (c, v.channels) {
        double ends[2];
        scan(scope, channel_view(v, c), ends, true);
        count += varies[c] = ends[0] < ends[1];
    }
    return count;
}

burnish_volume burnish_thinned(burnish_volume v, double count) {
    const double thinning = (double)v.height * (double)v.width / count;
    const double down = fmin(ceil(sqrt(thinning)), (double)v.height);
    return pixels_in(&v) ? strided(v, (ptrdiff_t)down, (ptrdiff_t)ceil(thinning / down)) : v;
}

list burnish_values(call_scope *scope, burnish_volume v) {
    if (v.width == 1) v = transposed_view(v);
    list values = empty_list(scope, pixels_in(&v) * (ptrdiff_t)v.channels);
    FOR (c, v.channels)
        FOR (y, image_rows(&v)) {
            scope->kernels->read(image_run(&v, c, y, 0, (ptrdiff_t)v.width),
                                 values.at + values.count);
            values.count += (ptrdiff_t)v.width;
        }
    return values;
}

double burnish_typical(call_scope *scope, burnish_volume v) {
    const memory_mark mark = scope->memory;
    const ptrdiff_t through = (ptrdiff_t)v.depth / 48 + 1;
    v = strided(v, (ptrdiff_t)v.height / 48 + 1, (ptrdiff_t)v.width / 48 + 1);
    v.depth = (size_t)ceil_div((ptrdiff_t)v.depth, through), v.plane_stride *= through;
    const list some = burnish_values(scope, v);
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
