/* From a description of noise to the chain of stages that undoes it. */
#ifndef BURNISH_DENOISE_CHAIN_H
#define BURNISH_DENOISE_CHAIN_H

#include "denoise/removal.h"

/* All but impulses and outliers: stabilize, whiten, denoise at several scales, and go back. Returns
 * false if there was nothing to remove. */
bool burnish_smooth(call_scope *scope, const removal *task, burnish_noise noise, span progress);

#endif
