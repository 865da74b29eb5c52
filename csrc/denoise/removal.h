/* A plane or a volume to remove noise from, or a tile of one. */
#ifndef BURNISH_DENOISE_REMOVAL_H
#define BURNISH_DENOISE_REMOVAL_H

#include "noise/description.h"

/* Removes white noise from related planes. `levels` may be NULL. Returns non-zero to cancel. */
typedef int (*volume_denoiser)(const burnish_volume *in, const burnish_volume *out, double sigma,
                               const burnish_volume *levels, const burnish_context *context,
                               void *user);

typedef struct {
    double residual;    /* As `burnish_check_residual` gives it, in the channel where it is most. */
    ptrdiff_t outliers; /* The samples that were replaced one by one, or in tracks. */
} removal_findings;

typedef struct {
    burnish_volume in, out;
    placement where;
    burnish_volume levels;  /* The local noise over sigma, in one channel; or no data. */
    burnish_volume missing; /* BURNISH_UINT8, non-zero where `in` has a stand-in; or no data. */
    burnish_quality quality;
    double strength;
    bool are_sites; /* The channels are those of a mosaic. */
    bool keeps_flux;
    bool seeks_rays; /* In a volume, even if the noise is said to have no outliers. */
    removal_findings *findings;
    volume_denoiser in_depth; /* NULL for a plane. */
    void *user;
} removal;

/* The task, with floats for its result: its own if it has them, and else new ones. */
static inline removal unrounded(call_scope *scope, removal task) {
    if (task.out.type < BURNISH_FLOAT32)
        task.out = burnish_empty_like(scope, task.out, task.out.channels, BURNISH_FLOAT32);
    return task;
}

static inline void store_rounded(call_scope *scope, const removal *task, const removal *floats) {
    if (floats->out.data != task->out.data) burnish_copy(scope, task->out, floats->out);
}

#endif
