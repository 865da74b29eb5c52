#include "denoise/steps.h"

#include "denoise/binning.h"
#include "denoise/checked.h"
#include "denoise/flux.h"
#include "denoise/remove.h"
#include "estimate/jpeg.h"
#include "gaps/fill_values.h"
#include "noise/find_outliers.h"
#include "noise/rician.h"

static void run_step(call_scope *scope, void *job) {
    noise_request *const request = job;
    const span all = {0, 1};
    measurement found;
    request->task.findings = &request->findings;
    burnish_volume mask;
    switch (request->step) {
    case MEASURE_NOISE:
        found = burnish_measure_noise(scope, request->sample, request->wanted, request->sigma);
        request->is_unsure = found.is_unsure;
        burnish_noise_keep(scope, &found.noise, &request->noise);
        break;
    case MEASURE_PHOTONS:
        request->noise = burnish_photon_noise(scope, request->sample.windows);
        break;
    case MEASURE_WHITE:
        request->sigma = burnish_measure_white(scope, request->sample.windows);
        break;
    case COMPLETE_JPEG:
        burnish_complete_jpeg(scope, request->sample, request->is_placed, &request->noise);
        break;
    case FIND_SIGMAS: burnish_sigmas_of(scope, &request->noise, &request->query); break;
    case FIND_FILL_VALUES:
        mask = burnish_find_fill_values(scope, request->task.in, request->distance);
        request->is_found = mask.data != NULL;
        if (mask.data) burnish_copy(scope, request->task.missing, mask);
        break;
    case FILL_GAPS:
        burnish_fill_gaps(scope, request->task.in, request->task.missing, request->filling);
        break;
    case FIND_OUTLIERS:
        burnish_find_outliers(scope, request->task.in, &request->noise, request->task.where,
                              request->mask);
        break;
    case REMOVE_NOISE:
        request->averaged = burnish_remove_noise(scope, request->task, request->noise, all);
        break;
    case CHECK_RESIDUAL: burnish_check_removal(scope, &request->task, level_curve(0, 1)); break;
    case KEEP_FLUX: burnish_keep_flux(scope, request->task.in, request->task.out); break;
    case REMOVE_FLOOR:
        burnish_remove_floor(scope, request->task.in, &request->noise, request->task.levels);
        break;
    case FIND_CAMERA:
        request->detector = burnish_camera_of(scope, &request->noise, request->task.in);
        break;
    case ESTIMATE_PHOTONS:
        burnish_estimate_photons(scope, &request->detector, request->counts, BURNISH_BEST, 1,
                                 request->estimate, all);
        break;
    case KEEP_PHOTONS: burnish_keep_photons(scope, request->estimate, request->counts); break;
    case PHOTON_MISFIT:
        FOR (i, map_size(request->counts))
            request->misfit +=
                burnish_photon_misfit(&request->detector, request->estimate.data[i],
                                      request->counts.data[i], request->estimate.data + i);
    }
}

burnish_status burnish_noise_step(noise_request *request, const burnish_context *context) {
    return burnish_in_scope(run_step, request, context);
}
