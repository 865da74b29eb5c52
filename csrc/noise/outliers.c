#include "noise/outliers.h"

/* With OUTLIER_SIGMAS, a bound that noise passes less than once in a million samples. */
static const double PHOTONS = 7;
/* Of two opposite neighbors together. A star one pixel wide gives 0.3. */
static const double STAR_LIFT = 0.2;
static const double FAINTEST = 1.0 / 25; /* Of the distance between the quartiles. */

static double least_height(const outlier_search *search, ptrdiff_t index) {
    const double sigma = search->sigma * (search->levels ? search->levels[index] : 1);
    return OUTLIER_SIGMAS * MAX(sigma, search->faintest);
}

static bool is_candidate(const outlier_search *search, ptrdiff_t y, ptrdiff_t x, candidate *found) {
    const double center = value_at(search, y, x);
    double near[8], far[16], others[24];
    int below = 0, above = 0, count = 0;
    FOR (i, 9) {
        if (i == 4) continue;
        const double value = near[count++] = value_at(search, y + i / 3 - 1, x + i % 3 - 1);
        below += value < center;
        above += value > center;
    }
    if (MAX(below, above) < 7) return false;
    count = 0;
    FOR (i, 25)
        if (i / 5 % 4 == 0 || i % 5 % 4 == 0)
            far[count++] = value_at(search, y + i / 5 - 2, x + i % 5 - 2);
    if (isnan(mean_of(near, 8) + mean_of(far, 16))) return false;

    const double sign = below > above ? 1 : -1;
    const double sides[] = {near[3] + near[4], near[1] + near[6]};
    FOR (i, 8) near[i] *= sign;
    burnish_sort(near, 8);
    const double ground = (near[3] + near[4]) / 2;
    const double height = sign * center - ground;
    if (!(sign * center - near[6] > 1.5 * (near[6] - near[1]))) return false;
    burnish_sort(far, 16);
    const double across = sign * (sides[0] - far[7] - far[8]);
    const double down = sign * (sides[1] - far[7] - far[8]);
    if (!(MIN(across, down) < STAR_LIFT * height)) return false;

    /* The spread of the surroundings, less the two most distant, which may be outliers too. */
    FOR (i, 24) others[i] = squared((i < 8 ? near[i] : sign * far[i - 8]) - ground);
    burnish_sort(others, 24);
    *found = (candidate){y * search->width + x, sign * ground, height, (across + down) / height,
                         sqrt(mean_of(others, 22))};
    return true;
}

bool burnish_next_candidate(const outlier_search *search, candidate *found) {
    const ptrdiff_t width = search->width;
    for (ptrdiff_t y = (found->index + 1) / width, x = (found->index + 1) % width;
         y < search->height; y++, x = 0) {
        const float *const row = search->values + y * width;
        const float *const up = search->values + reflect(y - 1, search->height) * width;
        const float *const down = search->values + reflect(y + 1, search->height) * width;
        for (; x < width; x++) {
            const float sides =
                up[x] + down[x] + row[reflect(x - 1, width)] + row[reflect(x + 1, width)];
            if (fabsf(row[x] - sides / 4) > 0.6 * least_height(search, y * width + x) &&
                is_candidate(search, y, x, found))
                return true;
        }
    }
    return false;
}

double burnish_reach(const curve *noise, double ground, double least) {
    if (!noise->unit) return OUTLIER_SIGMAS * least;
    const double variance = burnish_variance(noise, ground);
    const double reach = OUTLIER_SIGMAS * fmax(sqrt(variance), least);
    return reach + PHOTONS * fmax(burnish_variance(noise, ground + reach) - variance, 0) / reach;
}

double burnish_faintest(call_scope *scope, const float *values, ptrdiff_t count) {
    const memory_mark mark = scope->memory;
    const ptrdiff_t step = count / 4096 | 1;
    list some = empty_list(scope, ceil_div(count, step));
    for (ptrdiff_t i = 0; i < count; i += step)
        if (!isnan(values[i])) push(&some, values[i]);
    const double faintest = FAINTEST * spread_of(some, 0.25);
    burnish_release_to(scope, mark);
    return faintest;
}

static void mark_in_signal(const outlier_search *search, const curve *noise, uint8_t *mask) {
    const ptrdiff_t count = search->height * search->width;
    const double least = noise->unit ? 1e-3 * search->faintest : search->faintest;
    FOR (i, count) {
        double around[7], sorted[7];
        FOR (j, 7) sorted[j] = around[j] = search->values[reflect(i + j - 3, count)];
        const double ground = median((list){sorted + 1, 5});
        const double height = fabs(around[3] - ground);
        const double reach =
            (search->levels ? search->levels[i] : 1) * burnish_reach(noise, ground, least);
        if (!(height > reach)) continue;
        const double sign = around[3] > ground ? 1 : -1;
        const double lift = sign * (around[2] + around[4] - around[0] - around[6]);
        const bool is_peak = lift > fmax(STAR_LIFT * height, 0.8 * reach) &&
                             fmin(sign * (around[2] - ground), sign * (around[4] - ground)) > 0;
        FOR (j, 7) sorted[j] = fabs(around[j] - ground);
        mask[i] = !is_peak && height > 3 * median((list){sorted, 7});
    }
}

void burnish_mark_extremes(const outlier_search *search, float low, float high, uint8_t *mask) {
    FOR (i, search->height * search->width) {
        if (search->values[i] != low && search->values[i] != high) continue;
        int unlike = 0;
        FOR (j, 9) {
            const double other =
                value_at(search, i / search->width + j / 3 - 1, i % search->width + j % 3 - 1);
            unlike += fabs(other - search->values[i]) > 0.75 * least_height(search, i);
        }
        mask[i] |= unlike >= 7;
    }
}

void burnish_mark_lone_pixels(const outlier_search *search, const curve *noise, uint8_t *mask) {
    if (search->height == 1 || search->width == 1) {
        mark_in_signal(search, noise, mask);
        return;
    }
    for (candidate suspect = {-1}; burnish_next_candidate(search, &suspect);) {
        const double reach = burnish_reach(noise, suspect.ground, search->faintest) *
                             (search->levels ? search->levels[suspect.index] : 1);
        mask[suspect.index] = suspect.height > fmax(reach, 3 * suspect.roughness);
    }
}
