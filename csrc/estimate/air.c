#include "estimate/air.h"

#include "estimate/gaussian.h"
#include "noise/rician.h"

enum { SIDE = 8, AREA = SIDE * SIDE, MOST_BLOCKS = 1024, FEWEST_BLOCKS = 24, ROUNDS = 6 };
/* More blocks would show the faint ghosts that real air has. */
enum { TESTED_BLOCKS = 256, BINS = 24 };
static const double CHI_SQUARED = 55.5; /* With 22 degrees of freedom, passed once in 10,000. */
static const double ROOT_SPREAD = 1.0 / (2 * SIDE); /* Of a block's root mean square in air. */
/* Blocks that are just too bright for air, over those of air. The dark end of a scene has more. */
static const double MOST_DIM = 0.25;
static const double BRIGHT = 4;       /* In sigmas. */
static const double TOLERANCE = 0.15; /* In the logarithm of sigma. */

typedef struct {
    double *pixels; /* [block][pixel] */
    list sizes;     /* The root mean square of each. */
    bool is_whole;
} block_list;

/* Those that vary and have no gap. A value below zero is no magnitude, and leaves none. */
static block_list blocks_of(call_scope *scope, burnish_volume channel) {
    const ptrdiff_t across = (ptrdiff_t)channel.width / SIDE;
    const ptrdiff_t count = (ptrdiff_t)channel.height / SIDE * across;
    block_list blocks = {TAKE(scope, double, MIN(count, MOST_BLOCKS) * AREA),
                         empty_list(scope, MOST_BLOCKS), .is_whole = true};
    for (ptrdiff_t i = 0; i < count; i += ceil_div(count, MOST_BLOCKS) | 1) {
        double *const pixels = blocks.pixels + blocks.sizes.count * AREA;
        scope->kernels->gather(&channel, 0, i / across * SIDE, i % across * SIDE, SIDE, SIDE,
                               pixels);
        double ends[2] = {INFINITY, -INFINITY};
        if (scope->kernels->extend(pixels, AREA, ends) || ends[0] == ends[1]) continue;
        if (ends[0] < 0) return (block_list){0};
        double squares = 0;
        FOR (k, AREA) squares += squared(pixels[k] / ends[1]);
        push(&blocks.sizes, ends[1] * sqrt(squares / AREA));
        blocks.is_whole = blocks.is_whole && *pixels == floor(*pixels);
    }
    return blocks;
}

static ptrdiff_t corner_of_square(ptrdiff_t number) {
    return 2 * (number / (SIDE / 2) * SIDE + number % (SIDE / 2));
}

static bool is_near(double size, double usual) { return fabs(size / usual - 1) < 3 * ROOT_SPREAD; }

/* The middle of the darkest cluster of sizes, by mean shift. */
static double darkest_size(call_scope *scope, list sizes) {
    double usual = burnish_ranked(list_of(scope, sizes.at, sizes.count), FEWEST_BLOCKS / 2);
    FOR (round, ROUNDS) {
        running_mean square = {0};
        FOR (i, sizes.count)
            if (is_near(sizes.at[i], usual)) add_to_mean(&square, squared(sizes.at[i] / usual), 1);
        usual *= sqrt(or_else(mean_so_far(square), 1));
    }
    return usual;
}

/* Pearson's test, on every second pixel down and across, since neighbors may share their noise.
 * Whole numbers are spread evenly over the values that round to them. */
double burnish_air_sigma(call_scope *scope, burnish_volume channel) {
    const block_list blocks = blocks_of(scope, channel);
    if (blocks.sizes.count < FEWEST_BLOCKS) return 0;
    const double usual = darkest_size(scope, blocks.sizes);
    ptrdiff_t dark = 0;
    double dim = 0;
    FOR (i, blocks.sizes.count) {
        const double size = blocks.sizes.at[i];
        dark += is_near(size, usual);
        dim += !is_near(size, usual) && size < (1 + 6 * ROOT_SPREAD) * usual;
    }
    if (dark < FEWEST_BLOCKS || dim > MOST_DIM * (double)dark) return 0;
    const ptrdiff_t step = ceil_div(dark, TESTED_BLOCKS);
    double counts[BINS] = {0};
    double total = 0;
    ptrdiff_t number = 0;
    FOR (i, blocks.sizes.count) {
        if (!is_near(blocks.sizes.at[i], usual) || number++ % step) continue;
        FOR (k, AREA / 4) {
            const double pixel = blocks.pixels[i * AREA + corner_of_square(k)];
            const double golden = total++ * 0.6180339887498949;
            const double dither = blocks.is_whole ? golden - floor(golden) - 0.5 : 0;
            const double share = 1 - exp(-squared((pixel + dither) / usual));
            counts[MIN((int)(share * BINS), BINS - 1)]++;
        }
    }
    double misfit = 0;
    FOR (bin, BINS) misfit += squared(counts[bin] - total / BINS) / (total / BINS);
    return misfit < CHI_SQUARED ? usual / sqrt(2) : 0;
}

bool burnish_agrees_with_air(call_scope *scope, burnish_volume channel, const burnish_noise *found,
                             double sigma) {
    const double bright = burnish_quantile(blocks_of(scope, channel).sizes, 0.95);
    const curve law = burnish_curve_of(scope, found, 0, bright);
    if (bright < BRIGHT * sigma || !law.unit) return false;
    const double described = sigma_in(&law, burnish_variance(&law, to_units(&law, bright)));
    return fabs(log(described / sigma)) < TOLERANCE;
}

/* The root mean square of the checkerboard in a block's squares of 2 x 2, which is mostly noise. */
static double finest_level(const double *pixels) {
    double checks[AREA / 4];
    FOR (k, AREA / 4) {
        const double *const at = pixels + corner_of_square(k);
        checks[k] = at[0] / 2 - at[1] / 2 - at[SIDE] / 2 + at[SIDE + 1] / 2;
    }
    return burnish_rms(checks, AREA / 4);
}

/* Dark magnitudes spread less than their parts do. `measured` takes no account of that. */
static double sigma_without_air(call_scope *scope, burnish_volume channel, double measured) {
    static const double MEDIAN_LEVEL = 0.979; /* Of chi with 16 degrees of freedom, over 4. */
    const block_list blocks = blocks_of(scope, channel);
    if (blocks.sizes.count < FEWEST_BLOCKS || !measured) return measured;
    const curve law = burnish_rician_curve(scope, 1);
    double sigma = measured;
    list sigmas = empty_list(scope, blocks.sizes.count);
    FOR (round, ROUNDS) {
        sigmas.count = 0;
        FOR (i, blocks.sizes.count) {
            const double square = squared(fmin(blocks.sizes.at[i] / sigma, 1e6));
            const double spread = sqrt(burnish_variance(&law, sqrt(fmax(square - 0.7, 0))));
            push(&sigmas, finest_level(blocks.pixels + i * AREA) / (MEDIAN_LEVEL * spread));
        }
        /* Texture adds to the median, and the floor hides a third of the noise at most. */
        sigma = saturate(median(sigmas), measured, fmin(measured / sqrt(*law.variances), DBL_MAX));
    }
    return sigma;
}

burnish_noise burnish_rician_noise(call_scope *scope, burnish_volume plane) {
    double *const sigmas = burnish_white_levels(scope, plane, (double[2]){0}, NULL);
    FOR (c, plane.channels) {
        const memory_mark mark = scope->memory;
        const burnish_volume channel = channel_view(plane, c);
        const double air = burnish_air_sigma(scope, channel);
        sigmas[c] = air ? air : sigma_without_air(scope, channel, sigmas[c]);
        burnish_release_to(scope, mark);
    }
    burnish_noise noise = {BURNISH_NOISE_RICIAN};
    burnish_set_levels(sigmas, (ptrdiff_t)plane.channels, &noise);
    return noise;
}
