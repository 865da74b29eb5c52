#include "denoise/remove.h"

#include "denoise/chain.h"
#include "denoise/flux.h"
#include "noise/find_outliers.h"
#include "noise/rician.h"

static bool remove_in_sites(call_scope *scope, removal task, burnish_noise noise, span progress) {
    removal part = task;
    part.in = burnish_by_sites(scope, task.in);
    part.out = burnish_empty_like(scope, part.in, 4, task.out.type);
    FOR (axis, 2) {
        part.where.corner[axis] /= 2;
        part.where.frame[axis] = ceil_div(task.where.frame[axis], 2);
    }
    if (task.levels.data) part.levels = burnish_site_view(task.levels, 0);
    part.missing.data = NULL;
    part.are_sites = true;
    noise.mosaic = false;
    const bool averaged = burnish_remove_noise(scope, part, noise, progress);
    FOR (site, 4) {
        const burnish_volume to = burnish_site_view(task.out, site);
        const rectangle own = {0, (ptrdiff_t)to.height, 0, (ptrdiff_t)to.width};
        burnish_copy(scope, to, box_view(channel_view(part.out, site), own));
    }
    return averaged;
}

/* The other channels are constant or have no noise, and are copied so that no noise leaks into
 * them. */
static bool remove_in_channels(call_scope *scope, removal task, burnish_noise noise,
                               const bool *is_noisy, span progress) {
    const size_t channels = task.in.channels;
    list sigmas = empty_list(scope, (ptrdiff_t)channels);
    burnish_table *const curves = TAKE(scope, burnish_table, channels);
    const bool has_sigmas = (size_t)cells_in(noise.channel_sigmas) == channels;
    const bool has_curves = noise.curves.count == channels;
    FOR (c, channels) {
        if (!is_noisy[c]) continue;
        if (has_curves) curves[sigmas.count] = noise.curves.tables[c];
        push(&sigmas, has_sigmas ? noise.channel_sigmas.values[c] : 0);
    }
    if (has_sigmas) noise.channel_sigmas = row_table(sigmas.at, sigmas.count);
    if (has_curves) noise.curves = (burnish_tables){curves, (size_t)sigmas.count};
    removal part = task;
    part.in = burnish_some_channels(scope, task.in, is_noisy);
    part.out = burnish_empty_like(scope, part.in, part.in.channels, task.out.type);
    if (task.missing.data) part.missing = burnish_some_channels(scope, task.missing, is_noisy);
    noise.mosaic = false;
    const bool averaged = burnish_remove_noise(scope, part, noise, progress);
    ptrdiff_t next = 0;
    FOR (c, channels)
        burnish_copy(scope, channel_view(task.out, c),
                     is_noisy[c] ? channel_view(part.out, next++) : channel_view(task.in, c));
    return averaged;
}

static burnish_volume filled(call_scope *scope, const removal *task, const burnish_noise *noise,
                             burnish_volume from, const burnish_volume *mask, span progress) {
    burnish_impulse_settings settings;
    burnish_impulse_defaults(&settings);
    if (noise->kind == BURNISH_NOISE_RANDOM_IMPULSE) settings.noise = BURNISH_RANDOM_IMPULSE;
    const burnish_volume to = burnish_empty_like(scope, from, from.channels, task->out.type);
    burnish_require(scope, burnish_impulse_volume(&from, &to, &settings,
                                                  &(burnish_depth_settings){.mask = mask},
                                                  burnish_context_for(scope, progress), NULL));
    return to;
}

static burnish_volume without_outliers(call_scope *scope, const removal *task,
                                       const burnish_noise *noise, span progress) {
    burnish_volume image = task->in;
    if (is_impulses(noise->kind) && (!noise->density || noise->density >= SPARSE)) {
        image = filled(scope, task, noise, image, NULL, progress);
        /* On a signal, that method takes a lone spike of any height for a peak. */
        if (!is_line(&image) || noise->kind != BURNISH_NOISE_RANDOM_IMPULSE) return image;
    }
    const burnish_volume mask = burnish_empty_like(scope, image, image.channels, BURNISH_UINT8);
    burnish_noise sought = *noise;
    sought.mosaic = task->are_sites;
    const ptrdiff_t count =
        is_impulses(noise->kind) || noise->outliers
            ? burnish_find_outliers(scope, image, &sought, task->where, mask.data)
            : burnish_find_rays(scope, image, &sought, task->where, mask.data);
    task->findings->outliers += count;
    return count ? filled(scope, task, noise, image, &mask, progress) : image;
}

/* Smooth, and then set the sums right: to the input's, and to those of a magnitude's signal. */
static bool smooth_and_level(call_scope *scope, const removal *task, const burnish_noise *noise,
                             span progress) {
    const bool has_floor = noise->kind == BURNISH_NOISE_RICIAN;
    if (!task->keeps_flux && !has_floor) return burnish_smooth(scope, task, *noise, progress);
    const removal floats = unrounded(scope, *task);
    const bool averaged = burnish_smooth(scope, &floats, *noise, progress);
    if (averaged && task->keeps_flux) burnish_keep_flux(scope, task->in, floats.out);
    if (averaged && has_floor) burnish_remove_floor(scope, floats.out, noise, task->levels);
    store_rounded(scope, task, &floats);
    return averaged;
}

static bool suits(size_t count, size_t channels) { return count <= 1 || count == channels; }

/* The channels that vary, less those that the description calls free of noise and has no table
 * for. Returns their number. */
static size_t find_noisy(call_scope *scope, burnish_volume image, const burnish_noise *noise,
                         bool *noisy) {
    size_t count = (size_t)burnish_varying(scope, image, noisy);
    const size_t tables = MAX(noise->spectrum.count, noise->correlation.count);
    const bool is_by_channel = noise->curves.count == image.channels ||
                               (size_t)cells_in(noise->channel_sigmas) == image.channels;
    if (!is_by_channel || suits(tables, image.channels) || tables == count) return count;
    FOR (c, image.channels) {
        if (!noisy[c] || burnish_curve_of(scope, noise, c, 1).unit) continue;
        noisy[c] = false;
        count--;
    }
    return count;
}

bool burnish_remove_noise(call_scope *scope, removal task, burnish_noise noise, span progress) {
    if (noise.mosaic && task.in.channels == 1 && !is_line(&task.in))
        return remove_in_sites(scope, task, noise, progress);
    const size_t channels = task.in.channels;
    bool *const is_noisy = TAKE(scope, bool, channels);
    const size_t noisy = channels > 1 ? find_noisy(scope, task.in, &noise, is_noisy) : 1;
    if (noisy && noisy < channels && suits(noise.spectrum.count, noisy) &&
        suits(noise.correlation.count, noisy))
        return remove_in_channels(scope, task, noise, is_noisy, progress);
    const size_t counts[] = {(size_t)cells_in(noise.channel_sigmas), noise.curves.count,
                             noise.spectrum.count, noise.correlation.count};
    FOR (i, 4) burnish_require(scope, suits(counts[i], channels) ? BURNISH_OK : BURNISH_ERROR_SIZE);

    float *const levels = burnish_levels_of(scope, &noise, task.in, task.where);
    if (levels)
        task.levels = burnish_volume_packed(levels, BURNISH_FLOAT32, task.in.depth, task.in.height,
                                            task.in.width, 1);
    const bool has_outliers = is_impulses(noise.kind) || noise.outliers;
    const double share = has_outliers ? 0.3 : 0;
    if (has_outliers || task.seeks_rays)
        task.in = without_outliers(scope, &task, &noise, part_of(progress, 0, share));
    return smooth_and_level(scope, &task, &noise, part_of(progress, share, 1));
}
