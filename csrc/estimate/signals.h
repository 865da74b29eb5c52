/* The noise of a signal, for a sample whose windows are single rows. */
#ifndef BURNISH_ESTIMATE_SIGNALS_H
#define BURNISH_ESTIMATE_SIGNALS_H

#include "estimate/survey.h"

burnish_noise burnish_signal_noise(call_scope *scope, noise_sample sample,
                                   burnish_noise_kind wanted);

/* Give white noise a curve or a map, if either explains how its level changes along the signal. */
void burnish_follow_level(call_scope *scope, noise_sample sample, burnish_noise_kind wanted,
                          burnish_noise *noise);

#endif
