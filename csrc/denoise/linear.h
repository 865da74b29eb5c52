/* Linear maps of gapless planes. Borders are mirrored. */
#ifndef BURNISH_DENOISE_LINEAR_H
#define BURNISH_DENOISE_LINEAR_H

#include "denoise/denoiser.h"

/* to = first + weight * second. It may be either of them. */
void burnish_add(call_scope *scope, planes to, planes first, float weight, planes second);

/* Each channel of `to` is a row of `matrix` times the channels of `from`. */
void burnish_mix(call_scope *scope, planes to, const float *matrix, planes from);

/* Along both axes of each plane, output i is the sum over k of
 * taps[i % up][k] * input[i / up * down + first[i % up] + k]. */
enum { MOST_TAPS = 17 };
typedef struct {
    int up, down, length, first[2];
    float taps[2][MOST_TAPS];
} polyphase_filter;

void burnish_resample(call_scope *scope, planes to, const polyphase_filter *filter, planes from);

/* A Gaussian of a `width` up to 3. */
void burnish_blur(call_scope *scope, planes to, double width, planes from);

/* A filter that is the same mirrored in either axis: its taps by distance down and across. */
enum { MOST_REACH = 15 };
typedef struct {
    int reach[2];
    float taps[MOST_REACH + 1][MOST_REACH + 1];
} even_filter;

void burnish_filter(call_scope *scope, planes to, const even_filter *filter, planes from);

#endif
