#include "noise/find_outliers.h"

#include "noise/tracks.h"

static const double TRACK_SIGMAS = 8;
static const double RAY_SIGMAS = 12;
enum { FEW_PIXELS = 8 };
enum { RAY_DEPTH = 2 }; /* The planes that one may strike, as in a spectrum. */

typedef struct {
    const burnish_noise *noise;
    ptrdiff_t channel;
    const float *levels; /* Of one plane, or NULL. */
} noise_in_channel;

/* Among many other thin lines, as in a sharp photograph, those that pass for tracks are no rays. */
static void mark_tracks(call_scope *scope, const outlier_search *search, const curve *noise,
                        uint8_t *mask) {
    const ptrdiff_t area = search->height * search->width;
    uint8_t *const tracks = ZEROS(scope, uint8_t, area);
    const track_count found =
        burnish_mark_tracks(scope, search, noise, TRACK_SIGMAS, area / 100, tracks);
    FOR (i, found.others <= 2 * found.telling + FEW_PIXELS ? area : 0) mask[i] |= tracks[i];
}

/* Where several outliers lie at an end of the range, pixels are stuck there. That finds more. */
static void mark_stuck(const outlier_search *search, const float ends[2], uint8_t *mask) {
    ptrdiff_t counts[2] = {0};
    FOR (i, search->height * search->width)
        FOR (side, mask[i] ? 2 : 0) counts[side] += search->values[i] == ends[side];
    if (MAX(counts[0], counts[1]) >= FEW_PIXELS)
        burnish_mark_extremes(search, ends[counts[0] < FEW_PIXELS], ends[counts[1] >= FEW_PIXELS],
                              mask);
}

static void mark_in_plane(call_scope *scope, burnish_volume plane, noise_in_channel given,
                          uint8_t *mask) {
    const memory_mark mark = scope->memory;
    double ends[2];
    burnish_ends(scope, plane, ends);
    const double largest = fmax(-ends[0], ends[1]);
    const curve own = burnish_curve_of(scope, given.noise, given.channel, largest);
    curve units = own.unit ? own : level_curve(0, or_else(largest, 1));
    if (is_level(&units)) units.origin = burnish_typical(scope, plane);
    float *const values = TAKE(scope, float, pixels_in(&plane));
    burnish_to_units(scope, &units, plane, values);
    outlier_search search = {values, given.levels, (ptrdiff_t)plane.height, (ptrdiff_t)plane.width};
    search.faintest = burnish_faintest(scope, values, pixels_in(&plane));
    const float low = (float)to_units(&units, ends[0]);
    const float high = (float)to_units(&units, ends[1]);
    const bool is_picture = !is_line(&plane);
    if (own.unit) search.sigma = sqrt(lowest_of(own.variances, own.count));
    else if (is_picture) search.faintest = or_else(search.faintest, (high - low) / 100);
    burnish_mark_lone_pixels(&search, &own, mask);
    if (is_picture && given.noise->kind == BURNISH_NOISE_SALT_AND_PEPPER)
        burnish_mark_extremes(&search, low, high, mask);
    else if (is_picture) mark_stuck(&search, (float[]){low, high}, mask);
    if (is_picture && given.noise->kind != BURNISH_NOISE_SALT_AND_PEPPER && own.unit &&
        !given.noise->mosaic) /* Its sites make every line thin. */
        mark_tracks(scope, &search, &own, mask);
    burnish_release_to(scope, mark);
}

ptrdiff_t burnish_find_outliers(call_scope *scope, burnish_volume image, const burnish_noise *noise,
                                placement where, uint8_t *mask) {
    const memory_mark start = scope->memory;
    const float *const levels = burnish_levels_of(scope, noise, plane_view(image, 0), where);
    const ptrdiff_t area = (ptrdiff_t)(image.height * image.width);
    ptrdiff_t total = 0;
    FOR (c, image.channels)
        FOR (z, image.depth) {
            FOR (i, area) mask[i] = 0;
            mark_in_plane(scope, plane_view(channel_view(image, c), z),
                          (noise_in_channel){noise, c, levels}, mask);
            ptrdiff_t count = 0;
            FOR (i, area) count += mask[i];
            if (count == area) { /* Leave something to fill them from. */
                mask[0] = 0;
                count--;
            }
            total += count;
            mask += area;
        }
    burnish_release_to(scope, start);
    return total;
}

/* The planes around one, in the units of the noise. */
typedef struct {
    float *planes[2 * RAY_DEPTH + 1];
    const float *levels;
    curve law;
} plane_window;

/* Over the plane before or the one before that, and likewise after it. */
static inline float height_in_depth(const plane_window *window, ptrdiff_t i) {
    float *const *const own = window->planes + RAY_DEPTH;
    const float before = MIN(own[-1][i], own[-2][i]);
    const float after = MIN(own[1][i], own[2][i]);
    return own[0][i] - MAX(before, after);
}

static double sigmas_in_depth(const plane_window *window, ptrdiff_t i) {
    const double height = height_in_depth(window, i);
    const double reach = burnish_reach(&window->law, window->planes[RAY_DEPTH][i] - height, 0);
    return OUTLIER_SIGMAS * height / (reach * (window->levels ? window->levels[i] : 1));
}

static bool has_flash(const plane_window *window, ptrdiff_t area) {
    const float least =
        (float)(RAY_SIGMAS / 2 * sqrt(lowest_of(window->law.variances, window->law.count)));
    FOR (i, area)
        if (height_in_depth(window, i) > least && sigmas_in_depth(window, i) > RAY_SIGMAS)
            return true;
    return false;
}

/* Of what is marked, keep the flashes and the charge that they spill. */
static ptrdiff_t keep_flashes(const plane_window *window, ptrdiff_t height, ptrdiff_t width,
                              uint8_t *mask) {
    ptrdiff_t count = 0;
    FOR (i, height * width) {
        if (!mask[i]) continue;
        double most = 0;
        FOR (j, 9) {
            const ptrdiff_t y = reflect(i / width + j / 3 - 1, height);
            most = fmax(most,
                        sigmas_in_depth(window, y * width + reflect(i % width + j % 3 - 1, width)));
        }
        mask[i] = most > RAY_SIGMAS && sigmas_in_depth(window, i) > RAY_SIGMAS / 4;
        count += mask[i];
    }
    return count;
}

static ptrdiff_t rays_in_channel(call_scope *scope, burnish_volume channel, noise_in_channel given,
                                 uint8_t *mask) {
    const ptrdiff_t depth = (ptrdiff_t)channel.depth;
    const ptrdiff_t area = (ptrdiff_t)(channel.height * channel.width);
    const double typical = burnish_typical(scope, plane_view(channel, depth / 2));
    plane_window window = {.levels = given.levels,
                           .law =
                               burnish_curve_of(scope, given.noise, given.channel, fabs(typical))};
    if (!window.law.unit) return 0;
    if (is_level(&window.law)) window.law.origin = typical;
    enum { COUNT = 2 * RAY_DEPTH + 1 };
    float *const ring = TAKE(scope, float, COUNT *area);
    ptrdiff_t total = 0;
    for (ptrdiff_t z = -RAY_DEPTH; z < depth; z++) {
        if (z + RAY_DEPTH < depth)
            burnish_to_units(scope, &window.law, plane_view(channel, z + RAY_DEPTH),
                             ring + (z + RAY_DEPTH) % COUNT * area);
        if (z < 0) continue;
        FOR (i, COUNT) window.planes[i] = ring + reflect(z + i - RAY_DEPTH, depth) % COUNT * area;
        if (!has_flash(&window, area)) continue;
        mark_in_plane(scope, plane_view(channel, z), given, mask + z * area);
        total += keep_flashes(&window, (ptrdiff_t)channel.height, (ptrdiff_t)channel.width,
                              mask + z * area);
    }
    return total;
}

ptrdiff_t burnish_find_rays(call_scope *scope, burnish_volume volume, const burnish_noise *noise,
                            placement where, uint8_t *mask) {
    const memory_mark start = scope->memory;
    const float *const levels = burnish_levels_of(scope, noise, plane_view(volume, 0), where);
    const ptrdiff_t size = pixels_in(&volume);
    memset(mask, 0, volume.channels * (size_t)size);
    ptrdiff_t total = 0;
    FOR (c, volume.channels)
        total += rays_in_channel(scope, channel_view(volume, c),
                                 (noise_in_channel){noise, c, levels}, mask + c * size);
    burnish_release_to(scope, start);
    return total;
}
