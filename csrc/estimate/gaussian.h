/* White Gaussian noise: its level in each channel, and what a given sigma leaves unsaid. */
#ifndef BURNISH_ESTIMATE_GAUSSIAN_H
#define BURNISH_ESTIMATE_GAUSSIAN_H

#include "estimate/survey.h"

/* The sigma of each channel. A survey of the plane that is at hand saves another. */
double *burnish_white_levels(call_scope *scope, burnish_volume plane, const double clipping[2],
                             const block_survey *at_hand);

/* Set `sigma`, and `channel_sigmas` if they differ. */
void burnish_set_levels(const double *sigmas, ptrdiff_t channels, burnish_noise *noise);

/* For a plane that is known to hold white noise, or is too small to tell. */
burnish_noise burnish_gaussian_noise(call_scope *scope, burnish_volume plane, bool may_be_clipped);

/* Clipping, and noise that the channels may share. */
burnish_noise burnish_given_sigma(call_scope *scope, burnish_volume plane, double sigma,
                                  bool may_be_shared);

/* Whether a channel is far smoother than noise of this sigma would leave it. */
bool burnish_is_smoother(call_scope *scope, burnish_volume channel, double sigma);

#endif
