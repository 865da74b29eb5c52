/* A plane or a volume to remove noise from, or a tile of one. */
#ifndef BURNISH_DENOISE_REMOVAL_H
#define BURNISH_DENOISE_REMOVAL_H

#include "noise/description.h"

/* Removes white noise from related planes. `levels` may be NULL. Returns non-zero to cancel. */
typedef int (*volume_denoiser)(const burnish_volume *in, const burnish_volume *out, double sigma,
                               const burnish_volume *levels, const burnish_context *context,
                               void *user);

typedef struct {
    burnish_volume in, out;
    placement where;
    burnish_volume levels;  /* The local noise over sigma, in one channel; or no data. */
    burnish_volume missing; /* BURNISH_UINT8, non-zero where `in` has a stand-in; or no data. */
    burnish_quality quality;
    double strength;
    volume_denoiser in_depth; /* NULL for a plane. */
    void *user;
} removal;

#endif
