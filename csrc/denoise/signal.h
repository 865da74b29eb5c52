/* White noise in a signal. Step fits and smooth fits are mixed by Stein's estimate of their risk.
 */
#ifndef BURNISH_DENOISE_SIGNAL_H
#define BURNISH_DENOISE_SIGNAL_H

#include "denoise/removal.h"

void burnish_smooth_signal(call_scope *scope, const removal *task, double sigma, span progress);

#endif
