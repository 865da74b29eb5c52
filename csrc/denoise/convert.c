#include "denoise/convert.h"

#include "denoise/lookup.h"
#include "denoise/tones.h"

enum { RUN = 512 };

/* The map from the denoiser's tones to those before clipping. */
typedef struct {
    lookup tones;
    double *truths; /* NULL if nothing was clipped. */
} declipping;

static declipping declipping_for(call_scope *scope, const curve *noise, const double clipping[2],
                                 planes before, planes after) {
    double range[2], ends[2], sigmas[2];
    burnish_ends(scope, volume_of(before), range);
    FOR (side, 2) {
        ends[side] = to_units(noise, clipping[side]);
        sigmas[side] = sqrt(burnish_variance(noise, saturate(ends[side], range[0], range[1])));
    }
    clipped_moments moments;
    burnish_clipped_moments(ends, sigmas, &moments);
    const tone_bias bias = burnish_tone_bias(scope, volume_of(after), volume_of(before));
    list tones = empty_list(scope, CLIPPED_POINTS + MOST_TONES);
    FOR (i, CLIPPED_POINTS) push(&tones, moments.means[i]);
    FOR (i, bias.count) push(&tones, bias.tones[i]);
    burnish_sort(tones.at, tones.count);
    double *const truths = TAKE(scope, double, tones.count);
    FOR (i, tones.count) {
        const double mean = without_bias(&bias, tones.at[i]);
        truths[i] = burnish_interpolate(mean, moments.means, moments.truth, CLIPPED_POINTS);
    }
    return (declipping){lookup_of(scope, tones, range[0], (range[1] - range[0]) / 16 + 1e-6),
                        truths};
}

typedef struct {
    const noise_kernels *kernels;
    burnish_volume in, out;
    const float *before, *after;
    double unit;
    declipping declip;
} channel_store;

/* Adding the change keeps what float32 could not carry. */
static void store_rows(const void *job, ptrdiff_t first, ptrdiff_t end, void *scratch) {
    (void)scratch;
    const channel_store store = *(const channel_store *)job;
    const ptrdiff_t width = (ptrdiff_t)store.in.width;
    double values[RUN], tones[RUN];
    for (ptrdiff_t y = first; y < end; y++)
        for (ptrdiff_t x = 0; x < width; x += RUN) {
            const ptrdiff_t count = MIN(RUN, width - x);
            const ptrdiff_t at = y * width + x;
            store.kernels->read(image_run(&store.in, 0, y, x, count), values);
            FOR (i, count) tones[i] = store.after[at + i];
            if (store.declip.truths)
                FOR (i, count)
                    tones[i] = read_at(store.declip.truths, locate(&store.declip.tones, tones[i]));
            FOR (i, count)
                values[i] =
                    2 * ((tones[i] - store.before[at + i]) * (store.unit / 2) + values[i] / 2);
            store.kernels->write(image_run(&store.out, 0, y, x, count), values);
        }
}

static denoising loaded(call_scope *scope, burnish_volume in, burnish_volume levels,
                        const curve *curves) {
    ptrdiff_t noisy = 0;
    FOR (c, in.channels) noisy += curves[c].unit != 0;
    denoising job = {0};
    job.in =
        new_planes(scope, noisy, (ptrdiff_t)in.depth, (ptrdiff_t)in.height, (ptrdiff_t)in.width);
    job.out = planes_like(scope, job.in);
    if (levels.data) {
        job.levels = planes_like(scope, channel_of(job.in, 0));
        burnish_copy(scope, volume_of(job.levels), levels);
    }
    ptrdiff_t next = 0;
    FOR (c, in.channels)
        if (curves[c].unit)
            burnish_to_units(scope, curves + c, channel_view(in, c),
                             channel_of(job.in, next++).data);
    return job;
}

void burnish_denoise_in_units(call_scope *scope, const removal *task, const denoiser *chain,
                              const curve *curves, const double clipping[2], span progress) {
    const bool is_column = task->in.width == 1 && !task->in_depth;
    const burnish_volume in = is_column ? transposed_view(task->in) : task->in;
    const burnish_volume out = is_column ? transposed_view(task->out) : task->out;
    const burnish_volume levels = is_column ? transposed_view(task->levels) : task->levels;
    denoising job = loaded(scope, in, levels, curves);
    job.sigma = saturate(task->strength, 1e-6, 1e6);
    job.progress = progress;
    run_denoiser(scope, chain, job);

    const memory_mark mark = scope->memory;
    ptrdiff_t next = 0;
    FOR (c, in.channels) {
        if (!curves[c].unit) {
            burnish_copy(scope, channel_view(out, c), channel_view(in, c));
            continue;
        }
        const planes before = channel_of(job.in, next);
        const planes after = channel_of(job.out, next);
        channel_store store = {.kernels = scope->kernels,
                               .in = channel_view(in, c),
                               .out = channel_view(out, c),
                               .before = before.data,
                               .after = after.data,
                               .unit = curves[c].unit};
        if (is_clipped(clipping))
            store.declip = declipping_for(scope, curves + c, clipping, before, after);
        burnish_for_ranges(scope, store_rows, &store, image_rows(&in),
                           rows_a_task((ptrdiff_t)in.width), 0);
        burnish_release_to(scope, mark);
        next++;
    }
}
