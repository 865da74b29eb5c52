#include "denoise/chain.h"

#include "denoise/checked.h"
#include "denoise/convert.h"
#include "denoise/counts.h"
#include "denoise/dequantize.h"
#include "denoise/light.h"
#include "denoise/scales.h"
#include "denoise/stabilize.h"
#include "denoise/white.h"
#include "denoise/whiten.h"

enum { HALVINGS = 3, TABLE_SIDE = 8, JPEG_COSINES = 64 };
static const double ENOUGH_PHOTONS =
    1.5; /* A voxel. With fewer, coarser scales gain up to 0.9 dB. */

static double highest_in(burnish_tables tables) {
    double highest = 0;
    FOR (c, tables.count)
        highest = fmax(highest, highest_of(tables.tables[c].values, cells_in(tables.tables[c])));
    return highest;
}

/* A spectrum's levels in rings become tables over both frequencies, as multiples of the highest. */
static void spectrum_to_tables(call_scope *scope, burnish_noise *noise) {
    const burnish_tables rows = noise->spectrum;
    noise->sigma = highest_in(rows);
    noise->channel_sigmas = (burnish_table){0};
    if (!noise->sigma) return;
    burnish_table *const tables = TAKE(scope, burnish_table, rows.count);
    FOR (c, rows.count) {
        const ptrdiff_t rings = cells_in(rows.tables[c]);
        const burnish_table by_ring = row_table(rows.tables[c].values, rings);
        list table = empty_list(scope, TABLE_SIDE * TABLE_SIDE);
        FOR (i, TABLE_SIDE * TABLE_SIDE) {
            const double radius =
                hypot((double)(i / TABLE_SIDE) + 0.5, (double)(i % TABLE_SIDE) + 0.5);
            const double ring = radius / TABLE_SIDE * (double)rings - 0.5;
            push(&table,
                 burnish_table_at(by_ring, 0, ring / (double)MAX(rings - 1, 1)) / noise->sigma);
        }
        tables[c] = (burnish_table){table.at, TABLE_SIDE, TABLE_SIDE};
    }
    noise->correlation = (burnish_tables){tables, rows.count};
}

/* The channels that have noise. */
typedef struct {
    curve *curves;
    ptrdiff_t count;
    bool are_level;          /* No channel's variance follows its tone. */
    bool is_white;           /* Nor has the noise a spectrum, a tone curve or JPEG's blocks. */
    bool has_photons_enough; /* For a volume's plain counts to be white once they are stabilized. */
} noisy_channels;

static const denoiser *picture_stages(call_scope *scope, const removal *task,
                                      const burnish_noise *noise, noisy_channels noisy) {
    const denoiser *chain =
        noisy.is_white || noisy.has_photons_enough
            ? burnish_white_denoiser(scope, task)
            : burnish_multiscale(scope, burnish_nearly_white_denoiser(scope, task), HALVINGS);
    if (noise->correlation.count == 1 || noise->correlation.count == (size_t)noisy.count) {
        chain = burnish_whitened(scope, chain, noise->correlation);
    } else {
        list sigmas = empty_list(scope, noisy.count);
        FOR (c, noisy.count) {
            const curve *const own = noisy.curves + c;
            push(&sigmas, own->unit * sqrt(mean_of(own->variances, own->count)));
        }
        chain = burnish_with_gray_kept(scope, chain, sigmas);
    }
    if (noise->kind != BURNISH_NOISE_JPEG || !noise->quantization.rows) return chain;
    double steps[JPEG_COSINES];
    FOR (i, JPEG_COSINES) steps[i] = noise->quantization.values[i] / noisy.curves->unit;
    ptrdiff_t origin[2];
    FOR (axis, 2) origin[axis] = noise->block_origin[axis] - task->where.corner[axis];
    return burnish_dequantized(scope, chain, steps, origin);
}

static const denoiser *chain_for(call_scope *scope, const removal *task, const burnish_noise *noise,
                                 noisy_channels noisy) {
    /* A signal is smoothed along its length, which only the lowest frequencies survive. */
    const bool is_signal = is_line(&task->in) && !task->in_depth;
    const denoiser *chain = is_signal ? burnish_signal_denoiser(scope, task, noise->correlation)
                                      : picture_stages(scope, task, noise, noisy);
    if (!noisy.are_level) {
        const denoiser *const pilot = is_signal ? chain : burnish_local_denoiser();
        chain = burnish_stabilized(scope, chain, pilot, noisy.curves);
    }
    chain = burnish_checked(scope, chain, task, noise, noisy.curves);
    return burnish_with_light_kept(scope, chain, noise, noisy.curves);
}

static double mean_photons(call_scope *scope, burnish_volume counts, const curve *law) {
    const list some = burnish_values(scope, burnish_thinned(counts, 64));
    FOR (i, some.count) some.at[i] = to_units(law, some.at[i]);
    return mean_of(some.at, some.count);
}

bool burnish_smooth(call_scope *scope, const removal *task, burnish_noise noise, span progress) {
    if (noise.kind == BURNISH_NOISE_CORRELATED && noise.spectrum.count && !noise.correlation.count)
        spectrum_to_tables(scope, &noise);
    const ptrdiff_t channels = (ptrdiff_t)task->in.channels;
    const double typical =
        noise.kind == BURNISH_NOISE_SPECKLE ? fabs(burnish_typical(scope, task->in)) : 1;
    curve *const curves = TAKE(scope, curve, channels);
    noisy_channels noisy = {.curves = TAKE(scope, curve, channels), .are_level = true};
    bool is_one_level = true;
    FOR (c, channels) {
        curves[c] = burnish_curve_of(scope, &noise, c, typical);
        is_one_level &= curves[c].unit == curves->unit;
        if (!curves[c].unit) continue;
        noisy.count++;
        noisy.are_level &= is_level(curves + c);
    }
    if (!noisy.count || !task->strength ||
        (noise.correlation.count && !highest_in(noise.correlation))) {
        burnish_copy(scope, task->out, task->in);
        return false;
    }
    noisy.is_white = noisy.are_level && !noise.correlation.count &&
                     noise.kind != BURNISH_NOISE_JPEG && noise.gamma <= 1;
    const bool is_counted =
        noise.kind == BURNISH_NOISE_POISSON && !noise.curves.count && !noise.correlation.count;
    if (noisy.is_white && is_one_level && !is_clipped(noise.clipping) && !task->in_depth) {
        const removal floats = unrounded(scope, *task);
        burnish_remove_white(scope, &floats, fmin(task->strength * curves->unit, DBL_MAX),
                             progress);
        burnish_check_removal(scope, &floats, *curves);
        store_rounded(scope, task, &floats);
    } else if (is_counted && !task->in_depth && !task->levels.data) {
        burnish_remove_photons(scope, task, &noise, progress);
    } else {
        ptrdiff_t next = 0;
        FOR (c, channels) {
            if (!curves[c].unit) continue;
            if (is_level(curves + c))
                curves[c].origin = burnish_typical(scope, channel_view(task->in, c));
            noisy.curves[next++] = curves[c];
        }
        noisy.has_photons_enough =
            is_counted && task->in_depth && mean_photons(scope, task->in, curves) > ENOUGH_PHOTONS;
        const denoiser *const chain = chain_for(scope, task, &noise, noisy);
        burnish_denoise_in_units(scope, task, chain, curves, noise.clipping, progress);
    }
    return true;
}
