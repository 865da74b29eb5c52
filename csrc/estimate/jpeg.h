/* Pictures that have been through JPEG. */
#ifndef BURNISH_ESTIMATE_JPEG_H
#define BURNISH_ESTIMATE_JPEG_H

#include "estimate/survey.h"

/* Windows that begin at multiples of 8, and whose values lie `unit` apart from `low` on. */
typedef struct {
    burnish_volume windows;
    double low, unit;
} counted_picture;

bool burnish_find_grid(call_scope *scope, const counted_picture *picture, int origin[2]);

/* The 64 steps of luminance, in the image's units; NULL if the pixels show none. */
double *burnish_find_steps(call_scope *scope, const counted_picture *picture, const int origin[2]);

/* The mean step of the nine coarsest cosines. */
double burnish_coarse_step(const double *steps);

/* The blocks and the ringing of JPEG; with no `quantization` if the pixels show no grid. */
burnish_noise burnish_find_jpeg(call_scope *scope, burnish_volume windows,
                                const block_survey *survey);

/* For tables that are known: find the origin, unless it is `placed`, and a sigma if that is 0. */
void burnish_complete_jpeg(call_scope *scope, noise_sample sample, bool placed,
                           burnish_noise *noise);

#endif
