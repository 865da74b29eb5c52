#include "denoise/steps.h"

#include "estimate/jpeg.h"
#include "noise/outliers.h"

static void run_step(scope *s, void *job) {
    noise_request *const q = job;
    const span all = {0, 1};
    measurement found;
    switch (q->step) {
    case MEASURE_NOISE:
        found = burnish_measure_noise(s, q->sample, q->wanted, q->sigma);
        q->is_unsure = found.is_unsure;
        burnish_noise_keep(s, &found.noise, &q->noise);
        break;
    case MEASURE_PHOTONS: q->noise = burnish_photon_noise(s, q->sample.windows); break;
    case MEASURE_WHITE: q->sigma = burnish_measure_white(s, q->sample.windows); break;
    case COMPLETE_JPEG: burnish_complete_jpeg(s, q->sample, q->is_placed, &q->noise); break;
    case FIND_OUTLIERS:
        burnish_find_outliers(s, q->work.in, &q->noise, q->work.where, q->mask);
        break;
    case REMOVE_NOISE: q->averaged = burnish_remove_noise(s, q->work, q->noise, all); break;
    case FIND_CAMERA: q->detector = burnish_camera_of(s, &q->noise, q->work.in); break;
    case ESTIMATE_PHOTONS:
        burnish_estimate_photons(s, &q->detector, q->counts, BURNISH_BEST, 1, q->estimate, all);
        break;
    case KEEP_PHOTONS: burnish_keep_photons(s, q->estimate, q->counts); break;
    case PHOTON_MISFIT:
        FOR (i, map_size(q->counts))
            q->misfit += burnish_photon_misfit(&q->detector, q->estimate.data[i], q->counts.data[i],
                                               q->estimate.data + i);
    }
}

burnish_status burnish_noise_step(noise_request *request, const burnish_context *context) {
    return burnish_in_scope(run_step, request, context);
}
