#include "denoise/linear.h"

#include "filters/lines.h"

typedef struct {
    const noise_kernels *kernels;
    float *to;
    const float *const *from;
    const float *weights;
    ptrdiff_t terms;
} weighted_sum;

static void sum_range(const void *job, ptrdiff_t first, ptrdiff_t end, void *scratch) {
    (void)scratch;
    const weighted_sum *const sum = job;
    sum->kernels->weigh(sum->to + first, sum->from, first, sum->weights, sum->terms, end - first);
}

void burnish_add(call_scope *scope, planes to, planes first, float weight, planes second) {
    const float *const sources[] = {first.data, second.data};
    const float weights[] = {1, weight};
    const weighted_sum sum = {scope->kernels, to.data, sources, weights, 2};
    burnish_for_ranges(scope, sum_range, &sum, sample_count(to), 4 * SAMPLES_A_TASK, 0);
}

void burnish_mix(call_scope *scope, planes to, const float *matrix, planes from) {
    const float **const sources = TAKE(scope, const float *, from.channels);
    FOR (c, from.channels) sources[c] = channel_of(from, c).data;
    FOR (c, to.channels) {
        const float *const row = matrix + c * from.channels;
        const weighted_sum sum = {scope->kernels, channel_of(to, c).data, sources, row,
                                  from.channels};
        burnish_for_ranges(scope, sum_range, &sum, to.size, SAMPLES_A_TASK, 0);
    }
}

/* From a line of `size` samples to one of `count`. */
static line_map map_of(call_scope *scope, const polyphase_filter *filter, ptrdiff_t size,
                       ptrdiff_t count) {
    const ptrdiff_t taps = filter->length;
    if (filter->up == 1) {
        const ptrdiff_t length = (count - 1) * filter->down + taps;
        int32_t *const sources = TAKE(scope, int32_t, length);
        FOR (i, length) sources[i] = (int32_t)mirror(filter->first[0] + i, size);
        return (line_map){sources, filter->taps[0], taps, .source_step = filter->down};
    }
    int32_t *const sources = TAKE(scope, int32_t, (count * taps));
    float *const weights = TAKE(scope, float, (count * taps));
    FOR (i, count) {
        const ptrdiff_t phase = i % filter->up;
        const ptrdiff_t first = i / filter->up * filter->down + filter->first[phase];
        FOR (k, taps) {
            sources[i * taps + k] = (int32_t)mirror(first + k, size);
            weights[i * taps + k] = filter->taps[phase][k];
        }
    }
    return (line_map){sources, weights, taps, .source_step = taps, .weight_step = taps};
}

static planes without_depth(planes image) {
    return packed_volume(image.data, image.channels * image.depth, 1, image.height, image.width);
}

void burnish_resample(call_scope *scope, planes to, const polyphase_filter *filter, planes from) {
    const memory_mark mark = scope->memory;
    const line_map down = map_of(scope, filter, from.height, to.height);
    const line_map across = map_of(scope, filter, from.width, to.width);
    const planes source = without_depth(from);
    const planes target = without_depth(to);
    const planes no_factors = {0};
    burnish_require(scope, burnish_map_lines(&source, &down, &across, REDUCE_SUM, &no_factors,
                                             &target, scope->crew));
    burnish_release_to(scope, mark);
}

void burnish_blur(call_scope *scope, planes to, double width, planes from) {
    const int reach = (int)(2.5 * width + 0.5);
    polyphase_filter gaussian = {.up = 1, .down = 1, .length = 2 * reach + 1, .first = {-reach}};
    float *const taps = gaussian.taps[0];
    float total = 0;
    FOR (k, gaussian.length) {
        taps[k] = (float)exp(-squared((double)(k - reach) / width) / 2);
        total += taps[k];
    }
    FOR (k, gaussian.length) taps[k] /= total;
    burnish_resample(scope, to, &gaussian, from);
}

typedef struct {
    const noise_kernels *kernels;
    planes to, from;
    const even_filter *filter;
} filtering;

static void mirror_margins(float *line, ptrdiff_t width, ptrdiff_t margin) {
    FOR (i, margin) {
        line[-1 - i] = line[mirror(-1 - i, width)];
        line[width + i] = line[mirror(width + i, width)];
    }
}

/* The rows at the same distance above and below are added first. */
static void filter_rows(const void *job, ptrdiff_t first, ptrdiff_t end, void *scratch) {
    enum { MOST_TERMS = (MOST_REACH + 1) * (2 * MOST_REACH + 1) };
    const filtering *const work = job;
    const int *const reach = work->filter->reach;
    const ptrdiff_t height = work->from.height;
    const ptrdiff_t width = work->from.width;
    const ptrdiff_t pitch = width + 2 * MOST_REACH;
    float *const lines = (float *)scratch + MOST_REACH;
    float weights[MOST_TERMS];
    const float *sources[MOST_TERMS];
    ptrdiff_t terms = 0;
    FOR (down, reach[0] + 1)
        for (int across = -reach[1]; across <= reach[1]; across++) {
            sources[terms] = lines + down * pitch + across;
            weights[terms] = work->filter->taps[down][MAX(across, -across)] / (down ? 1 : 2);
            terms++;
        }
    for (ptrdiff_t row = first; row < end; row++) {
        const ptrdiff_t y = row % height;
        const float *const plane = work->from.data + (row - y) * width;
        FOR (down, reach[0] + 1) {
            const float *const pair[] = {plane + mirror(y - down, height) * width,
                                         plane + mirror(y + down, height) * width};
            work->kernels->weigh(lines + down * pitch, pair, 0, (float[]){1, 1}, 2, width);
            mirror_margins(lines + down * pitch, width, reach[1]);
        }
        work->kernels->weigh(work->to.data + row * width, sources, 0, weights, terms, width);
    }
}

void burnish_filter(call_scope *scope, planes to, const even_filter *filter, planes from) {
    const filtering work = {scope->kernels, to, from, filter};
    const size_t scratch = (size_t)((filter->reach[0] + 1) * (from.width + 2 * MOST_REACH));
    burnish_for_ranges(scope, filter_rows, &work, to.channels * to.depth * to.height,
                       rows_a_task(to.width), scratch * sizeof(float));
}
