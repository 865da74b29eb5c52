/* Noise that is known to be Poisson's and no more has an exact transform and a likelihood. */
#ifndef BURNISH_DENOISE_COUNTS_H
#define BURNISH_DENOISE_COUNTS_H

#include "denoise/camera.h"
#include "denoise/removal.h"

camera burnish_camera_of(call_scope *scope, const burnish_noise *noise, burnish_volume plane);

/* Give back the photons that were counted, in place. */
void burnish_keep_photons(call_scope *scope, photon_map estimate, photon_map counts);

/* The negative log-likelihood of one count, less that of a perfect fit, and its slope. */
double burnish_photon_misfit(const camera *detector, double expected, double count, double *slope);

void burnish_remove_photons(call_scope *scope, const removal *task, const burnish_noise *noise,
                            span progress);

#endif
