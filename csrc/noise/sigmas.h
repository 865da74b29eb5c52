/* The standard deviation that a description gives each sample, by its value, channel and place. */
#ifndef BURNISH_NOISE_SIGMAS_H
#define BURNISH_NOISE_SIGMAS_H

#include "noise/description.h"

typedef struct {
    burnish_volume values; /* The true values, which may be NaN. */
    burnish_volume sigmas;
    placement where;
    /* For each channel; both arrays above are the image's own values times `scales`, and `values`
     * are less `shifts`. */
    const double *scales, *shifts;
} sigma_query;

void burnish_sigmas_of(call_scope *scope, const burnish_noise *noise, const sigma_query *query);

#endif
