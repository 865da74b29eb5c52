#include "estimate/gaussian.h"

#include "core/planes.h"

enum { MOST_SHARING = 4 };
enum { LEAST_SIDE = 32 }; /* A smaller plane does not show the level of each channel. */

static double level_of(call_scope *scope, burnish_volume part, const double clipping[2],
                       ptrdiff_t most) {
    if (!is_clipped(clipping)) return burnish_white_sigma(scope, part, most);
    const memory_mark mark = scope->memory;
    const block_survey survey = burnish_survey(scope, part, most);
    const double sigma = burnish_clipped_sigma(scope, &survey, clipping);
    burnish_release_to(scope, mark);
    return sigma;
}

static ptrdiff_t blocks_a_channel(burnish_volume plane) {
    return MAX(WHITE_BLOCKS / (ptrdiff_t)plane.channels, SURVEY_BLOCKS / 2);
}

double *burnish_white_levels(call_scope *scope, burnish_volume plane, const double clipping[2],
                             const block_survey *at_hand) {
    double *const levels = TAKE(scope, double, plane.channels);
    FOR (c, plane.channels) {
        if (!at_hand || plane.channels > 1)
            levels[c] = level_of(scope, channel_view(plane, c), clipping, blocks_a_channel(plane));
        else if (is_clipped(clipping)) levels[c] = burnish_clipped_sigma(scope, at_hand, clipping);
        else levels[c] = burnish_white_sigma_in(scope, *at_hand);
    }
    return levels;
}

void burnish_set_levels(const double *sigmas, ptrdiff_t channels, burnish_noise *noise) {
    noise->sigma = burnish_rms(sigmas, channels);
    if (lowest_of(sigmas, channels) < 0.8 * highest_of(sigmas, channels))
        noise->channel_sigmas = row_table(sigmas, channels);
}

burnish_noise burnish_gaussian_noise(call_scope *scope, burnish_volume plane, bool may_be_clipped) {
    burnish_noise noise = {BURNISH_NOISE_GAUSSIAN};
    if (may_be_clipped) burnish_find_clipping(scope, plane, noise.clipping);
    if (MIN(plane.height, plane.width) < LEAST_SIDE)
        noise.sigma = level_of(scope, plane, noise.clipping, blocks_a_channel(plane));
    else
        burnish_set_levels(burnish_white_levels(scope, plane, noise.clipping, NULL),
                           (ptrdiff_t)plane.channels, &noise);
    return noise;
}

/* The four corners of squares of 2 x 2 pixels from all over the plane. */
static void read_corners(call_scope *scope, burnish_volume plane, list corners[4]) {
    FOR (k, 4) {
        const rectangle box = {k / 2, (ptrdiff_t)plane.height - 1 + k / 2, k % 2,
                               (ptrdiff_t)plane.width - 1 + k % 2};
        corners[k] = burnish_values(scope, burnish_thinned(box_view(plane, box), 1024));
    }
}

/* Of white noise, its sigma is an eighth of the noise's. */
static double check_at(const list corners[4], ptrdiff_t i) {
    return corners[0].at[i] / 16 - corners[1].at[i] / 16 - corners[2].at[i] / 16 +
           corners[3].at[i] / 16;
}

bool burnish_is_smoother(call_scope *scope, burnish_volume channel, double sigma) {
    list corners[4];
    read_corners(scope, channel, corners);
    running_mean smooth = {0};
    FOR (i, corners->count) {
        /* Noise leaves one square in six so smooth. */
        const double check = fabs(check_at(corners, i));
        add_to_mean(&smooth, check < 0.2 * sigma / 8, !isnan(check));
    }
    return mean_so_far(smooth) > 0.7;
}

/* As in a gray picture saved as RGB. */
static burnish_tables shared_by_channels(call_scope *scope, burnish_volume plane, double sigma) {
    const ptrdiff_t channels = (ptrdiff_t)plane.channels;
    list corners[4], checks[MOST_SHARING];
    read_corners(scope, plane, corners);
    const ptrdiff_t count = corners->count / channels;
    double basis[MOST_SHARING][MOST_SHARING];
    FOR (o, channels) {
        checks[o] = empty_list(scope, count);
        FOR (c, channels) basis[o][c] = cosine_basis(o, c, channels);
    }
    FOR (i, count) {
        double sizes[MOST_SHARING] = {0};
        FOR (c, channels) {
            const double check = check_at(corners, c * count + i);
            FOR (o, channels) sizes[o] += basis[o][c] * check;
        }
        FOR (o, channels) sizes[o] = fabs(sizes[o]);
        if (mean_of(sizes, channels) > 0)
            FOR (o, channels) push(checks + o, sizes[o]);
    }
    if (checks->count < 32) return (burnish_tables){0};
    /* A quarter of the absolute values of a standard normal lie below 0.3186. */
    double *const shares = TAKE(scope, double, channels);
    FOR (o, channels)
        shares[o] = fmin(burnish_quantile(checks[o], 0.25) / sigma * (8 / 0.3186), 1e3);
    const double colors = burnish_rms(shares + 1, channels - 1);
    if (shares[0] < 1.15 || colors > 0.7) return (burnish_tables){0};
    shares[0] = sqrt((double)channels - (double)(channels - 1) * squared(colors));
    burnish_table *const tables = TAKE(scope, burnish_table, channels);
    FOR (o, channels) tables[o] = row_table(shares + o, 1);
    return (burnish_tables){tables, (size_t)channels};
}

burnish_noise burnish_given_sigma(call_scope *scope, burnish_volume plane, double sigma,
                                  bool may_be_shared) {
    burnish_noise noise = {BURNISH_NOISE_GAUSSIAN, sigma};
    burnish_find_clipping(scope, plane, noise.clipping);
    if (may_be_shared && sigma && plane.channels > 1 && plane.channels <= MOST_SHARING &&
        MIN(plane.height, plane.width) >= 8)
        noise.correlation = shared_by_channels(scope, plane, sigma);
    return noise;
}
