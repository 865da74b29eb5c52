/* A stage of denoising. Each part of the noise wraps the denoiser of the parts after it. */
#ifndef BURNISH_DENOISE_DENOISER_H
#define BURNISH_DENOISE_DENOISER_H

#include "core/planes.h"
#include "noise/description.h"

/* Planes are gapless, and in the units of the noise. */
typedef struct {
    planes in, out;
    planes levels; /* The local noise over `sigma`. Without data it is 1 everywhere. */
    double sigma;
    span progress;
} denoising;

/* A denoiser with settings has this struct as its first member. */
typedef struct denoiser denoiser;
struct denoiser {
    void (*run)(call_scope *scope, const denoiser *self, denoising job);
    const denoiser *inner;
};

static inline void run_denoiser(call_scope *scope, const denoiser *stage, denoising job) {
    const memory_mark mark = scope->memory;
    stage->run(scope, stage, job);
    burnish_release_to(scope, mark);
}

static inline planes new_planes(call_scope *scope, ptrdiff_t channels, ptrdiff_t depth,
                                ptrdiff_t height, ptrdiff_t width) {
    float *const data = TAKE(scope, float, channels * depth * height * width);
    return packed_volume(data, channels, depth, height, width);
}

static inline planes planes_like(call_scope *scope, planes like) {
    return new_planes(scope, like.channels, like.depth, like.height, like.width);
}

enum { SAMPLES_A_TASK = 1 << 15 };

#endif
