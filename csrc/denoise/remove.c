/* From a description of noise to the steps that undo it. */
#include "denoise/counts.h"
#include "noise/outliers.h"

enum { HALVINGS = 3, TABLE_SIDE = 8 };

static bool remove_in_sites(scope *s, removal r, burnish_noise noise, span share) {
    removal part = r;
    part.in = burnish_by_sites(s, r.in);
    part.out = burnish_blank(s, part.in, 4, r.out.type);
    FOR (axis, 2)
        part.where.corner[axis] /= 2, part.where.frame[axis] = ceil_div(r.where.frame[axis], 2);
    if (r.levels.data) part.levels = burnish_site_view(r.levels, 0);
    part.missing.data = NULL, noise.mosaic = false;
    const bool averaged = burnish_remove_noise(s, part, noise, share);
    FOR (site, 4) {
        const burnish_volume to = burnish_site_view(r.out, site);
        burnish_copy(s, to,
                     box_view(channel_view(part.out, site),
                              (rectangle){0, (ptrdiff_t)to.height, 0, (ptrdiff_t)to.width}));
    }
    return averaged;
}

/* The other channels are constant or have no noise, and are copied so that no noise leaks into
 * them. */
static bool remove_in_channels(scope *s, removal r, burnish_noise noise, const bool *varies,
                               span share) {
    const size_t channels = r.in.channels;
    list sigmas = empty_list(s, (ptrdiff_t)channels);
    burnish_table *const curves = TAKE(s, burnish_table, channels);
    const bool has_sigmas = (size_t)cells_in(noise.channel_sigmas) == channels,
               has_curves = noise.curves.count == channels;
    FOR (c, channels) {
        if (!varies[c]) continue;
        if (has_curves) curves[sigmas.count] = noise.curves.tables[c];
        push(&sigmas, has_sigmas ? noise.channel_sigmas.values[c] : 0);
    }
    if (has_sigmas) noise.channel_sigmas = row_table(sigmas.at, sigmas.count);
    if (has_curves) noise.curves = (burnish_tables){curves, (size_t)sigmas.count};
    removal part = r;
    part.in = burnish_some_channels(s, r.in, varies);
    part.out = burnish_blank(s, part.in, part.in.channels, r.out.type);
    if (r.missing.data) part.missing = burnish_some_channels(s, r.missing, varies);
    noise.mosaic = false;
    const bool averaged = burnish_remove_noise(s, part, noise, share);
    ptrdiff_t next = 0;
    FOR (c, channels)
        burnish_copy(s, channel_view(r.out, c),
                     varies[c] ? channel_view(part.out, next++) : channel_view(r.in, c));
    return averaged;
}

static burnish_volume filled(scope *s, const removal *r, const burnish_noise *noise,
                             burnish_volume from, const burnish_volume *mask, span share) {
    burnish_impulse_settings settings;
    burnish_impulse_defaults(&settings);
    if (noise->kind == BURNISH_NOISE_RANDOM_IMPULSE) settings.noise = BURNISH_RANDOM_IMPULSE;
    const burnish_volume to = burnish_blank(s, from, from.channels, r->out.type);
    burnish_require(s, burnish_impulse_volume(&from, &to, &settings,
                                              &(burnish_depth_settings){.mask = mask},
                                              burnish_context_for(s, share), NULL));
    return to;
}

static burnish_volume without_outliers(scope *s, const removal *r, const burnish_noise *noise,
                                       span share) {
    burnish_volume image = r->in;
    if (is_impulses(noise->kind) && (!noise->density || noise->density >= SPARSE)) {
        image = filled(s, r, noise, image, NULL, share);
        /* On a signal, that method takes a lone spike of any height for a peak. */
        if (!is_line(&image) || noise->kind != BURNISH_NOISE_RANDOM_IMPULSE) return image;
    }
    const burnish_volume mask = burnish_blank(s, image, image.channels, BURNISH_UINT8);
    return burnish_find_outliers(s, image, noise, r->where, mask.data)
               ? filled(s, r, noise, image, &mask, share)
               : image;
}

/* A spectrum's levels in rings become tables over both frequencies, as multiples of the highest. */
static void spectrum_to_tables(scope *s, burnish_noise *noise) {
    const burnish_tables rows = noise->spectrum;
    noise->sigma = 0, noise->channel_sigmas.rows = noise->channel_sigmas.columns = 0;
    FOR (c, rows.count)
        noise->sigma =
            fmax(noise->sigma, highest_of(rows.tables[c].values, cells_in(rows.tables[c])));
    if (!noise->sigma) return;
    burnish_table *const tables = TAKE(s, burnish_table, rows.count);
    FOR (c, rows.count) {
        const ptrdiff_t rings = cells_in(rows.tables[c]);
        list table = empty_list(s, TABLE_SIDE * TABLE_SIDE);
        FOR (i, TABLE_SIDE * TABLE_SIDE) {
            const double ring =
                hypot((double)(i / TABLE_SIDE) + 0.5, (double)(i % TABLE_SIDE) + 0.5) / TABLE_SIDE *
                    (double)rings -
                0.5;
            push(&table, burnish_table_at(row_table(rows.tables[c].values, rings), 0,
                                          ring / (double)MAX(rings - 1, 1)) /
                             noise->sigma);
        }
        tables[c] = (burnish_table){table.at, TABLE_SIDE, TABLE_SIDE};
    }
    noise->correlation = (burnish_tables){tables, rows.count};
}

/* The channels that have noise. */
typedef struct {
    curve *curves;
    ptrdiff_t count;
    bool are_level, is_plain;
} noisy_channels;

static const denoiser *chain_for(scope *s, const removal *r, const burnish_noise *noise,
                                 noisy_channels n) {
    const denoiser *d, *roughly = burnish_local();
    if (is_line(&r->in) && !r->in_depth) {
        /* A signal is smoothed along its length, which only the lowest frequencies survive. */
        d = roughly = burnish_by_columns(s, r, noise->correlation);
    } else {
        d = burnish_white(s, r, !n.is_plain);
        if (!n.is_plain) d = burnish_at_several_scales(s, d, HALVINGS);
        list sigmas = empty_list(s, n.count);
        FOR (c, n.count)
            push(&sigmas,
                 n.curves[c].unit * sqrt(mean_of(n.curves[c].variances, n.curves[c].count)));
        const bool has_tables =
            noise->correlation.count == 1 || noise->correlation.count == (size_t)n.count;
        d = has_tables ? burnish_whitened(s, d, noise->correlation)
                       : burnish_with_gray_kept(s, d, sigmas);
        if (noise->kind == BURNISH_NOISE_JPEG && noise->quantization.rows) {
            double steps[64];
            FOR (i, 64) steps[i] = noise->quantization.values[i] / n.curves->unit;
            const ptrdiff_t origin[] = {noise->block_origin[0] - r->where.corner[0],
                                        noise->block_origin[1] - r->where.corner[1]};
            d = burnish_dequantized(s, d, steps, origin);
        }
    }
    return burnish_with_light_kept(s, n.are_level ? d : burnish_stabilized(s, d, roughly, n.curves),
                                   noise, n.curves);
}

static bool smooth(scope *s, const removal *r, burnish_noise noise, span share) {
    if (noise.kind == BURNISH_NOISE_CORRELATED && noise.spectrum.count && !noise.correlation.count)
        spectrum_to_tables(s, &noise);
    const ptrdiff_t channels = (ptrdiff_t)r->in.channels;
    const double typical =
        noise.kind == BURNISH_NOISE_SPECKLE ? fabs(burnish_typical(s, r->in)) : 1;
    curve *const curves = TAKE(s, curve, channels);
    noisy_channels n = {TAKE(s, curve, channels), 0, true};
    bool is_one_level = true, is_silent = noise.correlation.count > 0;
    FOR (c, channels) {
        curves[c] = burnish_curve_of(s, &noise, c, typical);
        is_one_level &= curves[c].unit == curves->unit;
        if (curves[c].unit) n.count++, n.are_level &= is_level(curves + c);
    }
    FOR (c, noise.correlation.count)
        is_silent &=
            !highest_of(noise.correlation.tables[c].values, cells_in(noise.correlation.tables[c]));
    if (!n.count || !r->strength || is_silent) {
        burnish_copy(s, r->out, r->in);
        return false;
    }
    n.is_plain = n.are_level && !noise.correlation.count && noise.kind != BURNISH_NOISE_JPEG &&
                 noise.gamma <= 1;
    if (n.is_plain && is_one_level && !is_clipped(noise.clipping) && !r->in_depth) {
        burnish_remove_white(s, r, fmin(r->strength * curves->unit, DBL_MAX), share);
    } else if (noise.kind == BURNISH_NOISE_POISSON && !noise.curves.count &&
               !noise.correlation.count && !r->in_depth && !r->levels.data) {
        burnish_remove_photons(s, r, &noise, share);
    } else {
        n.count = 0;
        FOR (c, channels) {
            if (!curves[c].unit) continue;
            if (is_level(curves + c)) curves[c].origin = burnish_typical(s, channel_view(r->in, c));
            n.curves[n.count++] = curves[c];
        }
        burnish_remove_in_units(s, r, chain_for(s, r, &noise, n), curves, noise.clipping, share);
    }
    return true;
}

static bool suits(size_t count, size_t channels) { return count <= 1 || count == channels; }

/* The channels that vary, less those that the description calls free of noise and has no table
 * for. Returns their number. */
static size_t find_noisy(scope *s, burnish_volume image, const burnish_noise *noise, bool *noisy) {
    size_t count = (size_t)burnish_varying(s, image, noisy);
    const size_t tables = MAX(noise->spectrum.count, noise->correlation.count);
    const bool is_by_channel = noise->curves.count == image.channels ||
                               (size_t)cells_in(noise->channel_sigmas) == image.channels;
    if (!is_by_channel || suits(tables, image.channels) || tables == count) return count;
    FOR (c, image.channels) {
        if (!noisy[c] || burnish_curve_of(s, noise, c, 1).unit) continue;
        noisy[c] = false;
        count--;
    }
    return count;
}

bool burnish_remove_noise(scope *s, removal r, burnish_noise noise, span share) {
    if (noise.mosaic && r.in.channels == 1 && !is_line(&r.in))
        return remove_in_sites(s, r, noise, share);
    const size_t channels = r.in.channels;
    bool *const varies = TAKE(s, bool, channels);
    const size_t varying = channels > 1 ? find_noisy(s, r.in, &noise, varies) : 1;
    if (varying && varying < channels && suits(noise.spectrum.count, varying) &&
        suits(noise.correlation.count, varying))
        return remove_in_channels(s, r, noise, varies, share);
    const size_t counts[] = {(size_t)cells_in(noise.channel_sigmas), noise.curves.count,
                             noise.spectrum.count, noise.correlation.count};
    FOR (i, 4) burnish_require(s, suits(counts[i], channels) ? BURNISH_OK : BURNISH_ERROR_SIZE);

    float *const levels = burnish_levels_of(s, &noise, r.in, r.where);
    if (levels)
        r.levels =
            burnish_volume_packed(levels, BURNISH_FLOAT32, r.in.depth, r.in.height, r.in.width, 1);
    if (is_impulses(noise.kind) || noise.outliers) {
        r.in = without_outliers(s, &r, &noise, part_of(share, 0, 0.3));
        share = part_of(share, 0.3, 1);
    }
    return smooth(s, &r, noise, share);
}
