/* The error of a mixture is estimated by the coupled bootstrap of Oliveira, Lei and Tibshirani,
 * "Unbiased risk estimation in the normal means problem via coupled bootstrap techniques". It is
 * Stein's estimate for fits that jump: a probe splits the picture into two with independent noise,
 * and the fits of one are scored on the other. */
#include "denoise/flat.h"

#include "denoise/linear.h"
#include "denoise/quality.h"

enum { BLOCK = 16, FEWEST_EDGES = 4, SPLIT_STEPS = 8, SWEEPS = 2 };
/* These were chosen on drawn shapes, with and without antialiasing, and on the tuning crops. */
static const double EDGE = 3;    /* A block's range, in sigmas. */
static const double FLAT = 0.08; /* A step between neighbors, likewise. */
static const double FLATNESS[2] = {0.52, 0.58};
static const double PENALTY = 4.5; /* On each side of a pixel at an edge, in variances. */
static const double PROBE = 0.5;
/* The picture's overall share counts for a region in which the fits differ by this much, squared.
 */
static const double PRIOR = 80;

/* The share of the pixels that are flat, in the blocks that hold an edge. */
static double flatness_of(call_scope *scope, burnish_volume channel, double sigma) {
    running_mean flat = {0};
    double pixels[BLOCK * BLOCK];
    FOR (row, channel.height / BLOCK)
        FOR (column, channel.width / BLOCK) {
            scope->kernels->gather(&channel, 0, row * BLOCK, column * BLOCK, BLOCK, BLOCK, pixels);
            if (highest_of(pixels, BLOCK * BLOCK) - lowest_of(pixels, BLOCK * BLOCK) < EDGE * sigma)
                continue;
            double count = 0;
            FOR (y, BLOCK - 1)
                FOR (x, BLOCK - 1) {
                    const double *const at = pixels + y * BLOCK + x;
                    count += MAX(fabs(at[1] - *at), fabs(at[BLOCK] - *at)) < FLAT * sigma;
                }
            add_to_mean(&flat, count / squared(BLOCK - 1), 1);
        }
    return flat.weight < FEWEST_EDGES ? 0 : mean_so_far(flat);
}

static planes in_sigmas(call_scope *scope, burnish_volume image, const curve *units) {
    const planes values = new_planes(scope, (ptrdiff_t)image.channels, 1, (ptrdiff_t)image.height,
                                     (ptrdiff_t)image.width);
    FOR (c, values.channels)
        burnish_to_units(scope, units + c, channel_view(image, c), channel_of(values, c).data);
    return values;
}

/* Box and Muller's normal numbers, from the SplitMix64 generator. */
static planes probe_like(call_scope *scope, planes like) {
    const planes probe = planes_like(scope, like);
    FOR (i, sample_count(probe)) {
        uint64_t bits = (uint64_t)(i + 1) * 0x9e3779b97f4a7c15u;
        bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9u;
        bits = (bits ^ bits >> 27) * 0x94d049bb133111ebu;
        bits ^= bits >> 31;
        const double radius = sqrt(-2 * log(((double)(bits >> 32) + 0.5) * 0x1p-32));
        probe.data[i] = (float)(radius * cos(2 * PI * (double)(uint32_t)bits * 0x1p-32));
    }
    return probe;
}

/* The Potts fit of `noisy`, less the `start` that its solver is given. */
static planes towards_flat(call_scope *scope, planes noisy, planes start, double sigma,
                           span progress) {
    const planes fit = planes_like(scope, noisy);
    const burnish_volume volumes[] = {volume_of(noisy), volume_of(fit), volume_of(start)};
    const burnish_edge_potential potts = {(double[]){INFINITY, 0},
                                          (double[]){0, PENALTY * sigma * sigma}, 2};
    const burnish_multiquadratic_settings settings = {
        .potential = &potts, .max_iterations = SWEEPS, .split_steps = SPLIT_STEPS};
    const burnish_depth_settings from = {.initial = volumes + 2};
    const burnish_status status = burnish_multiquadratic_volume(
        volumes, volumes + 1, sigma, &settings, &from, burnish_context_for(scope, progress), NULL);
    if (status == BURNISH_ERROR_TOO_COMPLEX) burnish_copy(scope, volumes[1], volumes[2]);
    else burnish_require(scope, status);
    burnish_add(scope, fit, fit, -1, start);
    return fit;
}

static ptrdiff_t block_of(const planes *blocks, const planes *image, ptrdiff_t pixel) {
    return pixel / image->width / BLOCK * blocks->width + pixel % image->width / BLOCK;
}

/* A sum of products with the scored picture, taken half a standard error low. */
static double less_error(double products, double squares) {
    return products - sqrt((1 + 1 / squared(PROBE)) * fmax(squares, 0)) / 2;
}

/* For each block, the share of `change` that best explains `lack`. NULL if that is none. */
static double *best_shares(call_scope *scope, planes change, planes lack, planes *blocks) {
    *blocks =
        new_planes(scope, 2, 1, ceil_div(change.height, BLOCK), ceil_div(change.width, BLOCK));
    const planes sums = *blocks;
    const planes nearby = planes_like(scope, sums);
    FOR (i, sample_count(sums)) sums.data[i] = 0;
    double products = 0, squares = 0;
    FOR (i, sample_count(change)) {
        const ptrdiff_t block = block_of(&sums, &change, i % change.size);
        sums.data[block] += change.data[i] * lack.data[i];
        sums.data[sums.size + block] += change.data[i] * change.data[i];
        products += change.data[i] * lack.data[i];
        squares += change.data[i] * change.data[i];
    }
    if (!(squares > 0)) return NULL;
    const double overall = saturate(less_error(products, squares) / squares, 0, 1);
    burnish_blur(scope, nearby, 1, sums);
    const double area = 2 * PI; /* The blur gives means, and not sums. */
    double *const shares = TAKE(scope, double, sums.size);
    FOR (i, sums.size) {
        const double energy = area * nearby.data[sums.size + i];
        const double evidence = less_error(area * nearby.data[i], energy);
        shares[i] = saturate((evidence + PRIOR * overall) / (energy + PRIOR), 0, 1);
    }
    return shares;
}

static double *estimated_shares(call_scope *scope, planes noisy, planes *blocks, span progress) {
    const planes probe = probe_like(scope, noisy);
    const planes fitted = planes_like(scope, noisy);
    const planes fit = planes_like(scope, noisy);
    const double sigma = hypot(1, PROBE);
    burnish_add(scope, fitted, noisy, (float)PROBE, probe);
    const burnish_volume volumes[] = {volume_of(fitted), volume_of(fit)};
    const burnish_context *const context = burnish_context_for(scope, part_of(progress, 0, 0.4));
    burnish_require(scope, burnish_remove_white_noise(volumes, volumes + 1, sigma,
                                                      (white_method){BURNISH_BEST},
                                                      &(burnish_depth_settings){0}, context));
    const planes change = towards_flat(scope, fitted, fit, sigma, part_of(progress, 0.4, 1));
    const planes lack = probe;
    burnish_add(scope, lack, noisy, (float)(-1 / PROBE), probe);
    burnish_add(scope, lack, lack, -1, fit);
    return best_shares(scope, change, lack, blocks);
}

void burnish_mix_flat_fit(call_scope *scope, burnish_volume in, burnish_volume out, double sigma,
                          span progress) {
    double flatness = 0;
    FOR (c, out.channels)
        flatness += flatness_of(scope, channel_view(out, c), sigma) / (double)out.channels;
    const double trust = ramp(flatness, FLATNESS[0], FLATNESS[1]);
    if (!trust) return;
    const memory_mark mark = scope->memory;
    curve *const units = TAKE(scope, curve, in.channels);
    FOR (c, in.channels) units[c] = level_curve(burnish_typical(scope, channel_view(in, c)), sigma);
    const planes noisy = in_sigmas(scope, in, units);
    planes blocks;
    const double *const shares =
        estimated_shares(scope, noisy, &blocks, part_of(progress, 0, 0.65));
    if (shares) {
        const planes change =
            towards_flat(scope, noisy, in_sigmas(scope, out, units), 1, part_of(progress, 0.65, 1));
        const burnish_table table = {shares, (size_t)blocks.height, (size_t)blocks.width};
        FOR (y, change.height)
            FOR (x, change.width) {
                const double down =
                    (((double)y + 0.5) / BLOCK - 0.5) / (double)MAX(blocks.height - 1, 1);
                const double across =
                    (((double)x + 0.5) / BLOCK - 0.5) / (double)MAX(blocks.width - 1, 1);
                const double share = trust * burnish_table_at(table, down, across);
                FOR (c, change.channels) {
                    const double step = share * plane_row(&change, c, y)[x] * sigma;
                    image_set(&out, c, y, x, image_value(&out, c, y, x) + step);
                }
            }
    }
    burnish_release_to(scope, mark);
}
