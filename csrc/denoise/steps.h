/* The steps of `burnish_estimate_noise` and `burnish_denoise`, one at a time, for the Python layer,
 * whose arrays may have gaps, be stacks, or not be in memory. */
#ifndef BURNISH_DENOISE_STEPS_H
#define BURNISH_DENOISE_STEPS_H

#include "denoise/counts.h"
#include "estimate/estimate.h"
#include "gaps/stand_ins.h"
#include "noise/sigmas.h"

/* Each with the fields that it reads, and those that it writes. */
typedef enum {
    MEASURE_NOISE,    /* sample, wanted, sigma -> noise, is_unsure */
    MEASURE_PHOTONS,  /* sample -> noise */
    MEASURE_WHITE,    /* sample -> sigma */
    COMPLETE_JPEG,    /* sample, is_placed, noise -> noise */
    FIND_SIGMAS,      /* noise, query -> query.sigmas */
    FIND_FILL_VALUES, /* task.in, distance -> task.missing, is_found */
    FILL_GAPS,        /* task.in, task.missing, filling -> task.in */
    FIND_OUTLIERS,    /* task.in, task.where, noise -> mask */
    REMOVE_NOISE,     /* task, noise -> task.out, averaged, findings */
    CHECK_RESIDUAL,   /* task, whose levels are the sigmas -> task.out, findings */
    KEEP_FLUX,        /* task.in, task.out -> task.out */
    REMOVE_FLOOR,     /* task.in, noise -> task.in */
    FIND_CAMERA,      /* task.in, noise -> detector */
    ESTIMATE_PHOTONS, /* detector, counts -> estimate */
    KEEP_PHOTONS,     /* counts, estimate -> estimate */
    PHOTON_MISFIT     /* detector, counts, estimate -> misfit, and its slopes in estimate */
} noise_step;

typedef struct {
    noise_step step;
    noise_sample sample;
    burnish_noise_kind wanted;
    double sigma, misfit, distance;
    bool is_placed, is_unsure, is_found, averaged;
    burnish_noise noise; /* If it is the result, it is to be released. */
    sigma_query query;
    removal task;
    removal_findings findings;
    gap_filling filling;
    uint8_t *mask;
    camera detector;
    photon_map counts, estimate;
} noise_request;

burnish_status burnish_noise_step(noise_request *request, const burnish_context *context);

#endif
