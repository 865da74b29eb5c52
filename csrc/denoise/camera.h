/* A photon counter, and an image in its counts. */
#ifndef BURNISH_DENOISE_CAMERA_H
#define BURNISH_DENOISE_CAMERA_H

#include "core/common.h"

/* value = gain * (photons + read * a standard normal) + offset */
typedef struct {
    double gain, offset, read;
    double brightness; /* The photons in the pixel where an average photon lands. */
} camera;

typedef struct {
    double *data; /* Gapless [channel][row][column]. */
    ptrdiff_t channels, height, width;
} photon_map;

static inline ptrdiff_t map_size(photon_map map) { return map.channels * map.height * map.width; }

#endif
