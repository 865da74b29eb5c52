/* The steps of `burnish_estimate_noise` and `burnish_denoise`, for the Python layer. That cuts its
 * own samples and tiles, since its arrays may have gaps, be stacks, or not be in memory. */
#ifndef BURNISH_DENOISE_STEPS_H
#define BURNISH_DENOISE_STEPS_H

#include "denoise/counts.h"
#include "estimate/estimate.h"

typedef enum {
    MEASURE_NOISE,    /* sample, wanted, sigma -> noise, is_unsure */
    MEASURE_PHOTONS,  /* sample -> noise */
    MEASURE_WHITE,    /* sample -> sigma */
    COMPLETE_JPEG,    /* sample, is_placed, noise -> noise */
    FIND_OUTLIERS,    /* work.in, work.where, noise -> mask */
    REMOVE_NOISE,     /* work, noise -> work.out, averaged */
    FIND_CAMERA,      /* work.in, noise -> detector */
    ESTIMATE_PHOTONS, /* detector, counts -> estimate */
    KEEP_PHOTONS,     /* counts, estimate -> estimate */
    PHOTON_MISFIT     /* detector, counts, estimate -> misfit, and its slopes in estimate */
} noise_step;

typedef struct {
    noise_step step;
    noise_sample sample;
    burnish_noise_kind wanted;
    double sigma, misfit;
    bool is_placed, is_unsure, averaged;
    burnish_noise noise; /* If it is the result, it is to be released. */
    removal work;
    uint8_t *mask;
    camera detector;
    photon_map counts, estimate;
} noise_request;

burnish_status burnish_noise_step(noise_request *request, const burnish_context *context);

#endif
