/* Finding out what noise an image has: the simplest description that its sample allows. */
#ifndef BURNISH_ESTIMATE_ESTIMATE_H
#define BURNISH_ESTIMATE_ESTIMATE_H

#include "estimate/survey.h"

typedef struct {
    burnish_noise noise;
    bool is_unsure; /* The model cannot tell the noise from the scene, and has said less. */
} measurement;

/* A `sigma` that is not negative is that of white noise, and only the rest is measured. If JPEG is
 * wanted and there is no grid, the answer is that there is no noise. */
measurement burnish_measure_noise(call_scope *scope, noise_sample sample, burnish_noise_kind wanted,
                                  double sigma);

/* One level for all channels, as the method classes take it. */
double burnish_measure_white(call_scope *scope, burnish_volume plane);

#endif
