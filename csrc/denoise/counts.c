#include "denoise/counts.h"

#include "denoise/binning.h"
#include "denoise/checked.h"
#include "denoise/quality.h"
#include "denoise/tones.h"

static const double MOST_COUNTS = 1e12;

static void to_counts(const camera *detector, list values) {
    FOR (i, values.count)
        values.at[i] =
            saturate((values.at[i] - detector->offset) / detector->gain, -MOST_COUNTS, MOST_COUNTS);
}

camera burnish_camera_of(call_scope *scope, const burnish_noise *noise, burnish_volume plane) {
    const double gain = or_else(noise->gain, 1);
    camera detector = {gain, noise->offset, fmin(noise->read_noise / gain, sqrt(MOST_COUNTS))};
    const list some = burnish_values(scope, burnish_thinned(plane, 1 << 16));
    to_counts(&detector, some);
    double squares = 0;
    FOR (i, some.count) squares += squared(some.at[i]);
    const double mean = fmax(mean_of(some.at, some.count), 1e-3);
    detector.brightness =
        fmax((squares / (double)some.count - detector.read * detector.read) / mean - 1, mean);
    return detector;
}

static burnish_volume channel_in(photon_map map, ptrdiff_t c) {
    return burnish_volume_packed(map.data + c * map.height * map.width, BURNISH_FLOAT64, 1,
                                 (size_t)map.height, (size_t)map.width, 1);
}

void burnish_keep_photons(call_scope *scope, photon_map estimate, photon_map counts) {
    const ptrdiff_t area = counts.height * counts.width;
    FOR (c, counts.channels) {
        const tone_bias bias =
            burnish_tone_bias(scope, channel_in(estimate, c), channel_in(counts, c));
        double *const photons = estimate.data + c * area;
        FOR (i, area) photons[i] = saturate(without_bias(&bias, photons[i]), 0, DBL_MAX);
        const double mean = mean_of(photons, area);
        const double counted = fmax(mean_of(counts.data + c * area, area), 0);
        if (mean > 0)
            FOR (i, area) photons[i] = photons[i] / mean * counted;
    }
}

/* Read noise counts as that many more photons. Near zero the logarithm is continued by its Taylor
 * series, and a pixel with no photons gets that parabola too, as a floor. */
double burnish_photon_misfit(const camera *detector, double expected, double count, double *slope) {
    const double dark = squared(detector->read);
    const double observed = MAX(count + dark, 0);
    const double safe = MAX(expected + dark, 0.02 * MIN(detector->brightness, 1));
    const double below = expected + dark - safe;
    const double ratio = observed / safe;
    const double curvature = below ? MAX(ratio, 1) / safe : 0;
    *slope = 1 - ratio + curvature * below;
    return safe - observed + (ratio > 1e-30 ? observed * log(ratio) : 0) +
           below * (1 - ratio + curvature * below / 2);
}

typedef struct {
    const camera *detector;
    photon_map counts;
} likelihood;

static int misfit(const float *estimate, float *gradient, double *value, void *user) {
    const likelihood *const data = user;
    double sum = 0;
    FOR (i, map_size(data->counts)) {
        double slope;
        sum += burnish_photon_misfit(data->detector, estimate[i], data->counts.data[i], &slope);
        gradient[i] = (float)slope;
    }
    *value = sum;
    return 0;
}

/* The parameters are for an intensity of 1 at one photon. */
static void refine(call_scope *scope, const camera *detector, photon_map counts, double strength,
                   photon_map estimate, span progress) {
    const planes start = new_planes(scope, counts.channels, 1, counts.height, counts.width);
    const planes result = planes_like(scope, start);
    FOR (i, map_size(counts)) start.data[i] = (float)estimate.data[i];
    const double error = sqrt(detector->brightness + squared(detector->read));
    likelihood data = {detector, counts};
    burnish_patch_ordering_settings settings = burnish_default_ordering();
    settings.strength = 2 * strength * strength;
    settings.max_iterations = 25;
    settings.high = 1;
    settings.edge_threshold = 1e30;
    settings.max_weight = fmax(12 / error, 1e-6);
    settings.blend = 0.45;
    settings.range_penalty = 0;
    settings.misfit = misfit;
    settings.user = &data;
    const burnish_image in = image_view(volume_of(start));
    const burnish_image out = image_view(volume_of(result));
    const burnish_context *const context = burnish_context_for(scope, progress);
    burnish_require(scope, burnish_patch_ordering(&in, &out, error / 4, &settings, context, NULL));
    FOR (i, map_size(counts)) estimate.data[i] = MAX(result.data[i], 0);
}

static burnish_volume all_of(photon_map map) {
    burnish_volume all = channel_in(map, 0);
    all.channels = (size_t)map.channels;
    all.channel_stride = map.height * all.row_stride;
    return all;
}

static void check_photons(call_scope *scope, const removal *task, const burnish_noise *noise,
                          photon_map estimate, photon_map counts) {
    removal counted = *task;
    counted.in = all_of(counts);
    counted.out = all_of(estimate);
    curve law = burnish_curve_of(scope, noise, 0, 1);
    law.origin = 0;
    law.unit = 1;
    burnish_check_removal(scope, &counted, law);
}

void burnish_remove_photons(call_scope *scope, const removal *task, const burnish_noise *noise,
                            span progress) {
    const camera detector = burnish_camera_of(scope, noise, task->in);
    const list values = burnish_values(scope, task->in);
    to_counts(&detector, values);
    const photon_map counts = {values.at, (ptrdiff_t)task->in.channels, (ptrdiff_t)task->in.height,
                               (ptrdiff_t)task->in.width};
    photon_map estimate = counts;
    estimate.data = TAKE(scope, double, values.count);
    const double strength = saturate(task->strength, 1e-6, 1e6);
    const double start = task->quality == BURNISH_BEST ? 0.6 : 1;
    burnish_estimate_photons(scope, &detector, counts, task->quality, strength, estimate,
                             part_of(progress, 0, start));
    if (start < 1)
        refine(scope, &detector, counts, strength, estimate, part_of(progress, start, 1));
    check_photons(scope, task, noise, estimate, counts);
    burnish_keep_photons(scope, estimate, counts);
    FOR (i, values.count) estimate.data[i] = estimate.data[i] * detector.gain + detector.offset;
    FOR (k, counts.channels)
        burnish_copy(scope, channel_view(task->out, k), channel_in(estimate, k));
}
