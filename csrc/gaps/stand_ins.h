/* Values to stand in the gaps of an image, since the kernels need every sample. */
#ifndef BURNISH_GAPS_STAND_INS_H
#define BURNISH_GAPS_STAND_INS_H

#include "noise/views.h"

typedef enum {
    /* A gap takes the mirror image of what lies beside it. That has the level, the texture and the
     * noise of its surroundings, whatever the kind of noise, so the gap looks neither flat nor like
     * an edge. Smooth fills, with or without added noise, cost its neighbors up to twice as much.
     */
    FILL_BY_MIRRORING,
    /* The same, but a lone gap takes the median of its neighbors. The copy of one neighbor would
     * double that one's noise, and pass for detail. */
    FILL_BY_MEDIAN
} gap_filling;

/* In place. `gaps` is BURNISH_UINT8. A channel that is all gap becomes constant. */
void burnish_fill_gaps(call_scope *scope, burnish_volume image, burnish_volume gaps,
                       gap_filling how);

/* A copy in floating point, with NaN in the gaps. */
burnish_volume burnish_with_nan(call_scope *scope, burnish_volume image, burnish_volume gaps);

#endif
