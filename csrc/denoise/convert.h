/* From the caller's values to the units of the noise, and back. */
#ifndef BURNISH_DENOISE_CONVERT_H
#define BURNISH_DENOISE_CONVERT_H

#include "denoise/denoiser.h"
#include "denoise/removal.h"

/* Bring the channels to the units of their curves, denoise, and go back past any clipping. */
void burnish_denoise_in_units(call_scope *scope, const removal *task, const denoiser *chain,
                              const curve *curves, const double clipping[2], span progress);

#endif
