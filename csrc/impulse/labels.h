/* Agreeing on where an image is truly black or white. */
#ifndef BURNISH_IMPULSE_LABELS_H
#define BURNISH_IMPULSE_LABELS_H

#include "core/image.h"

/* What a pixel is seen to be. */
enum { PLAIN, PEPPER, SALT };

typedef struct {
    ptrdiff_t height, width;
    const uint8_t *classes;
    const uint8_t (*priors)[2]; /* The chances, of 255, of true black and true white. */
    double densities[2];
} label_problem;

/* Flag each extreme pixel that is not confidently true. */
burnish_status burnish_settle_labels(team *crew, const label_problem *problem, uint8_t *flags);

#endif
