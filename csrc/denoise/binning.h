/* The estimate of an image of few photons. */
#ifndef BURNISH_DENOISE_BINNING_H
#define BURNISH_DENOISE_BINNING_H

#include "denoise/camera.h"
#include "noise/scope.h"

/* The iteration of Azzari and Foi: mix the counts with the last estimate, which raises their
 * signal-to-noise ratio, then bin, stabilize, denoise and invert. */
void burnish_estimate_photons(call_scope *scope, const camera *detector, photon_map counts,
                              burnish_quality quality, double strength, photon_map estimate,
                              span progress);

#endif
