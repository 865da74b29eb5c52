/* Undoing a description of noise: choose the channels, fill impulses and outliers, and smooth. */
#ifndef BURNISH_DENOISE_REMOVE_H
#define BURNISH_DENOISE_REMOVE_H

#include "denoise/removal.h"

/* Returns whether pixels were averaged, and not only replaced. */
bool burnish_remove_noise(call_scope *scope, removal task, burnish_noise noise, span progress);

#endif
