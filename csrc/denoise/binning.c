#include "denoise/binning.h"

#include "denoise/lookup.h"
#include "denoise/white.h"

enum { MOST_ITERATIONS = 5, MEANS = 161, PHOTONS = 150, NODES = 11 };
/* Above this, Anscombe's asymptotic inverse is exact to a thousandth. */
static const double TABLE_COUNTS = 60;

typedef struct {
    ptrdiff_t side; /* Of a bin. */
    double share;   /* Of the counts, in what is denoised. */
} iteration;

static int schedule(const camera *detector, iteration iterations[MOST_ITERATIONS]) {
    /* The brightness at which pure photon noise would be as bad. */
    const double level =
        squared(detector->brightness) / (detector->brightness + squared(detector->read));
    iterations[0] = (iteration){1, 1};
    if (level > 15) return 1;
    const double first = fmin(rint(2.75 * pow(level, -0.4)), 12);
    const double last = saturate(rint(0.66 / sqrt(level)), 1, 4);
    const int count = (int)fmin(first + 1, 4) + (first > 4);
    for (int i = 0; i < count; i++) {
        const double share =
            0.45 * pow((first <= 2 ? 0.2 : 0.14) / 0.45, (i - 1.0) / MAX(count - 2, 1));
        iterations[i] =
            (iteration){(ptrdiff_t)(first + (last - first) * i / (count - 1) + 0.4), i ? share : 1};
    }
    return count;
}

static double stabilized(double count, double share, double read_variance) {
    const double sum = count / (share * share) + (read_variance + 3.0 / 8);
    return 2 * sqrt(MAX(sum, 0));
}

/* The mean stabilised value at a true intensity. */
static double expectation(double mean, double share, double read_variance) {
    const int nodes = read_variance ? NODES : 0;
    double bell[2 * NODES + 1];
    FOR (k, 2 * nodes + 1) bell[k] = exp(-squared(0.4 * (double)(k - nodes)) / 2);
    running_mean value = {0};
    double odds = exp(-mean);
    FOR (photons, PHOTONS) {
        if (photons) odds *= mean / (double)photons;
        if (odds <= 1e-12) continue;
        FOR (k, 2 * nodes + 1) {
            const double count = (double)photons + 0.4 * (double)(k - nodes) * sqrt(read_variance);
            add_to_mean(&value,
                        stabilized(share * count + (1 - share) * mean, share, read_variance),
                        odds * bell[k]);
        }
    }
    return mean_so_far(value);
}

static photon_map map_of(call_scope *scope, ptrdiff_t channels, ptrdiff_t height, ptrdiff_t width) {
    return (photon_map){ZEROS(scope, double, channels * height * width), channels, height, width};
}

/* Add `weight` times the sums over bins. A short last bin is completed by mirroring. */
static void add_bins(photon_map to, double weight, photon_map from, const ptrdiff_t sides[2]) {
    FOR (c, to.channels)
        FOR (y, to.height * sides[0]) {
            const double *const row =
                from.data + (c * from.height + mirror(y, from.height)) * from.width;
            double *const sums = to.data + (c * to.height + y / sides[0]) * to.width;
            FOR (x, to.width)
                FOR (k, sides[1]) sums[x] += weight * row[mirror(x * sides[1] + k, from.width)];
        }
}

typedef struct {
    ptrdiff_t places[4];
    double weights[4];
} cubic_taps;

/* Bicubic enlargement between pixel centers, with the weights that fall outside dropped. */
static cubic_taps *cubic_enlargement(call_scope *scope, ptrdiff_t size, ptrdiff_t side) {
    cubic_taps *const taps = TAKE(scope, cubic_taps, size * side);
    FOR (i, size * side) {
        const double center = ((double)i + 0.5) / (double)side - 0.5;
        FOR (k, 4) {
            const ptrdiff_t place = (ptrdiff_t)floor(center) - 1 + k;
            const double t = fabs((double)place - center);
            const double weight =
                t < 1 ? (1.5 * t - 2.5) * t * t + 1 : ((-0.5 * t + 2.5) * t - 4) * t + 2;
            taps[i].places[k] = CLAMP(place, 0, size - 1);
            taps[i].weights[k] = taps[i].places[k] == place ? weight : 0;
        }
        const double total = 4 * mean_of(taps[i].weights, 4) * (double)side;
        FOR (k, 4) taps[i].weights[k] /= total;
    }
    return taps;
}

/* A smooth image with these sums. */
static void unbin(call_scope *scope, photon_map sums, const ptrdiff_t sides[2], photon_map to) {
    const photon_map image =
        map_of(scope, sums.channels, sums.height * sides[0], sums.width * sides[1]);
    const photon_map residual = map_of(scope, sums.channels, sums.height, sums.width);
    const cubic_taps *const down = cubic_enlargement(scope, sums.height, sides[0]);
    const cubic_taps *const across = cubic_enlargement(scope, sums.width, sides[1]);
    double *const line = TAKE(scope, double, sums.width);
    FOR (round, 3) {
        memcpy(residual.data, sums.data, (size_t)map_size(sums) * sizeof *line);
        if (round) add_bins(residual, -1, image, sides);
        FOR (row, image.channels * image.height) {
            const cubic_taps *const taps = down + row % image.height;
            const double *const plane =
                residual.data + row / image.height * residual.height * residual.width;
            FOR (x, residual.width) line[x] = 0;
            FOR (k, 4)
                FOR (x, residual.width)
                    line[x] += taps->weights[k] * plane[taps->places[k] * residual.width + x];
            FOR (x, image.width) {
                double sum = 0;
                FOR (k, 4) sum += across[x].weights[k] * line[across[x].places[k]];
                image.data[row * image.width + x] += sum;
            }
        }
    }
    FOR (row, to.channels * to.height) {
        const double *const from =
            image.data + (row / to.height * image.height + row % to.height) * image.width;
        FOR (x, to.width) to.data[row * to.width + x] = MAX(from[x], 0);
    }
}

/* In place: stabilise, denoise, and invert without bias. */
static void denoise_counts(call_scope *scope, const denoiser *method, photon_map map, double share,
                           double read_variance, denoising job) {
    job.in = new_planes(scope, map.channels, 1, map.height, map.width);
    job.out = planes_like(scope, job.in);
    const ptrdiff_t size = map_size(map);
    FOR (i, size) map.data[i] = stabilized(map.data[i], share, read_variance);
    const double level = mean_of(map.data, size);
    FOR (i, size) job.in.data[i] = (float)(map.data[i] - level);
    run_denoiser(scope, method, job);

    double means[MEANS], expected[MEANS];
    FOR (i, MEANS) {
        means[i] = i ? 1e-3 * pow(TABLE_COUNTS / 1e-3, (double)(i - 1) / (MEANS - 2)) : 0;
        expected[i] = expectation(means[i], share, read_variance);
    }
    const double top = expected[MEANS - 1];
    const lookup table =
        lookup_of(scope, (list){expected, MEANS}, *expected, fmax(top - *expected, 1e-9) / 1e4);
    FOR (i, size) {
        const double value = job.out.data[i] + level;
        map.data[i] = value > top ? TABLE_COUNTS + share * share * (value * value - top * top) / 4
                                  : read_at(means, locate(&table, value));
    }
}

void burnish_estimate_photons(call_scope *scope, const camera *detector, photon_map counts,
                              burnish_quality quality, double strength, photon_map estimate,
                              span progress) {
    iteration iterations[MOST_ITERATIONS];
    const int count = schedule(detector, iterations);
    const memory_mark mark = scope->memory;
    FOR (number, count) {
        /* The detail cannot be measured on a mixture of counts and estimate. */
        burnish_non_local_settings patches = {.passes = quality == BURNISH_BEST ? 4 : 2,
                                              .detail = count > 1 ? 0.4 : 0};
        if (quality == BURNISH_BALANCED && number && number == count - 1) {
            patches.passes = 3;
            patches.search_radius = 16;
        }
        const denoiser *const method = quality == BURNISH_FAST
                                           ? burnish_local_denoiser()
                                           : burnish_patch_denoiser(scope, patches);
        /* What is left of the last estimate's error adds a little to the unit noise. */
        const denoising job = {.sigma = strength * (number ? 1.05 : 1),
                               .progress = step_of(progress, number, count)};
        const double part = iterations[number].share;
        FOR (i, map_size(counts))
            estimate.data[i] = part * counts.data[i] + (number ? (1 - part) * estimate.data[i] : 0);
        const ptrdiff_t sides[] = {MIN(iterations[number].side, counts.height),
                                   MIN(iterations[number].side, counts.width)};
        const bool is_binned = iterations[number].side > 1;
        const photon_map sums =
            is_binned ? map_of(scope, counts.channels, ceil_div(counts.height, sides[0]),
                               ceil_div(counts.width, sides[1]))
                      : estimate;
        if (is_binned) add_bins(sums, 1, estimate, sides);
        denoise_counts(scope, method, sums, part,
                       squared(detector->read) * (double)(sides[0] * sides[1]), job);
        if (is_binned) unbin(scope, sums, sides, estimate);
        burnish_release_to(scope, mark);
    }
}
