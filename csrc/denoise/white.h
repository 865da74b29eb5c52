/* The innermost denoisers, which take the noise to be white. */
#ifndef BURNISH_DENOISE_WHITE_H
#define BURNISH_DENOISE_WHITE_H

#include "denoise/denoiser.h"
#include "denoise/removal.h"

/* On `task->in` as it is, by the method of its quality. */
void burnish_remove_white(call_scope *scope, const removal *task, double sigma, span progress);

/* The same as a denoiser. */
const denoiser *burnish_white_denoiser(call_scope *scope, const removal *task);

/* For noise that other stages have made about white and even. The deepest settings of "best" need
 * an exact level, and are not used. */
const denoiser *burnish_nearly_white_denoiser(call_scope *scope, const removal *task);

/* A quick one, for an image whose detail cannot be measured. */
const denoiser *burnish_local_denoiser(void);

const denoiser *burnish_patch_denoiser(call_scope *scope, burnish_non_local_settings settings);

/* For a signal, each of whose columns has the strength that its table begins with. */
const denoiser *burnish_signal_denoiser(call_scope *scope, const removal *task,
                                        burnish_tables tables);

#endif
