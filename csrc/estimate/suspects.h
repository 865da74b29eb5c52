/* Hot and dead pixels in a sample. */
#ifndef BURNISH_ESTIMATE_SUSPECTS_H
#define BURNISH_ESTIMATE_SUSPECTS_H

#include "estimate/scaled.h"

typedef struct {
    double share;      /* Of the samples; 0 unless enough stand clear to be no chance. */
    bool are_extremes; /* Most are the lowest or the highest value. */
} outlier_count;

/* The pixels that tower over their surroundings by more than `noise` explains. */
outlier_count burnish_count_outliers(call_scope *scope, const scaled_sample *scaled,
                                     const burnish_noise *noise);

/* The share of the samples that cosmic rays struck, if most of its thin lines are their tracks. */
double burnish_share_of_tracks(call_scope *scope, const scaled_sample *scaled,
                               const burnish_noise *noise);

#endif
