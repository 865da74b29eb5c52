/* The part of a plane that is measured. Its samples may be NaN, for gaps. */
#ifndef BURNISH_ESTIMATE_SAMPLE_H
#define BURNISH_ESTIMATE_SAMPLE_H

#include "noise/description.h"

typedef struct {
    burnish_volume windows;   /* One to a plane. */
    const ptrdiff_t *corners; /* The row and the column at which each begins. */
    ptrdiff_t frame[2];       /* The height and width of the plane. */
} noise_sample;

static inline noise_sample whole_sample(burnish_volume plane) {
    static const ptrdiff_t ORIGIN[2] = {0, 0};
    return (noise_sample){plane, ORIGIN, {(ptrdiff_t)plane.height, (ptrdiff_t)plane.width}};
}

/* A plane of moderate size is its own sample. A larger one gives windows. Fill values are gaps. */
noise_sample burnish_sample_of(call_scope *scope, burnish_volume plane);

/* The windows end to end, as one plane. */
burnish_volume burnish_joined(call_scope *scope, burnish_volume windows);

/* Scattered gaps leave no block whole, so then each row's known pixels are pushed together. Flat
 * areas stay flat, and no stand-in dilutes their noise. */
burnish_volume burnish_closed_up(call_scope *scope, burnish_volume windows);

/* Whether, all over, two diagonal sites agree far better than they do with the other two. */
bool burnish_is_mosaic(call_scope *scope, burnish_volume windows);

/* The sample of a mosaic's four sites. */
noise_sample burnish_sample_of_sites(call_scope *scope, noise_sample mosaic);

/* From what was found for the sites: one that seems far noisier than the second quietest has no
 * flat area, and takes that one's curve. */
void burnish_as_one_sensor(call_scope *scope, burnish_noise *noise);

#endif
