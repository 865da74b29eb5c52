/* Which method each quality stands for. */
#ifndef BURNISH_DENOISE_QUALITY_H
#define BURNISH_DENOISE_QUALITY_H

#include "core/image.h"

typedef struct {
    burnish_quality quality;
    /* 0 measures the ratio of detail to noise. A solver's iterate holds less noise than its sigma
     * says, so the solver gives a ratio, and its sigma is only a strength. */
    double detail;
} white_method;

/* A solver's iterate is about as detailed as this. */
#define ITERATE_DETAIL 1.1

/* For a plane, or for planes that are related as `depth` says. */
burnish_status burnish_remove_white_noise(const burnish_volume *in, const burnish_volume *out,
                                          double sigma, white_method method,
                                          const burnish_depth_settings *depth,
                                          const burnish_context *context);

/* With the seed that Python's `rng=0` draws, so that "best" is its `PatchOrdering()`. */
burnish_patch_ordering_settings burnish_default_ordering(void);

#endif
