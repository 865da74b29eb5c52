/* The tracks of cosmic rays: short bright lines that are thinner than any lens would draw them. */
#ifndef BURNISH_NOISE_TRACKS_H
#define BURNISH_NOISE_TRACKS_H

#include "noise/outliers.h"

/* Numbers of pixels. */
typedef struct {
    ptrdiff_t telling; /* In tracks that are straight and uneven, as hardly anything drawn is. */
    ptrdiff_t others;  /* In lines that are as thin, but are no such tracks. */
} track_count;

/* Set `mask` on the tracks, and on the charge that they spill. A track peaks at `least_sigmas` or
 * more. The values are in the units of `noise`. The search is given up once there are more than
 * `most_others`, beyond the telling pixels. */
track_count burnish_mark_tracks(call_scope *scope, const outlier_search *search, const curve *noise,
                                double least_sigmas, ptrdiff_t most_others, uint8_t *mask);

#endif
