/* The check of what was removed, for each way of removing it. */
#ifndef BURNISH_DENOISE_CHECKED_H
#define BURNISH_DENOISE_CHECKED_H

#include "denoise/denoiser.h"
#include "denoise/removal.h"

/* Corrects `task->out`, which holds floats. Every channel has this `noise`. */
void burnish_check_removal(call_scope *scope, const removal *task, curve noise);

/* `inner` and then the check, for planes in the units of their `curves`. */
const denoiser *burnish_checked(call_scope *scope, const denoiser *inner, const removal *task,
                                const burnish_noise *noise, const curve *curves);

#endif
