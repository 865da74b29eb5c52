/* Row kernels of the split Bregman iteration. A row is a whole number of MAX_LANES floats,
 * followed by MAX_LANES more that are finite and otherwise ignored. */
#ifndef BURNISH_DIFFUSIVITY_KERNELS_H
#define BURNISH_DIFFUSIVITY_KERNELS_H

#include "core/common.h"
#include "core/cpu.h"

/* Where the controller alpha comes from. */
typedef enum {
    CONTROLLER_UNIT,  /* |grad u|^(1 - q), which needs no power function */
    CONTROLLER_POWER, /* |grad u|^(p - q) */
    CONTROLLER_TABLE  /* A plane computed beforehand */
} controller_kind;

typedef struct {
    controller_kind controller;
    int q;
    float p, penalty;
    float fidelity_step, penalty_step; /* Each over the damping. */
    float depth_weight;
    float steep;         /* The gradient beyond which the first step holds back. */
    float norm_limit;    /* A sample further out adds nothing to the norm. */
    float floor_squared; /* Stands in for |grad u|^2 where that vanishes. */
    float level_power;   /* A level to this power multiplies alpha. */
    bool weighs_sums;    /* A step's sums are over the squared levels. */
} diffusivity_model;

/* One image row. The channels of each array but the last six are `pitch` apart. */
typedef struct {
    ptrdiff_t width, channels, pitch;
    const float *f, *below; /* `below` is u one row down, or `u` itself on the last row. */
    const float *behind;    /* The same for the next plane; NULL in an image. */
    float *u, *bx, *by, *bz;
    float *flux;            /* In: the vertical flux of the row above. Out: this row's. */
    float *depth_flux;      /* The same for the plane before. */
    float *carry;           /* Scratch: MAX_LANES floats a channel. */
    float *keep;            /* Scratch: one row. */
    const float *alpha;     /* For CONTROLLER_TABLE. */
    const float *level;     /* Of the noise; or NULL. */
    const float *strength;  /* A factor on alpha; or NULL. */
    const float *has_right; /* 1, or 0 from the image's last column on. */
    const float *counted;   /* 1 for the columns that enter sums, else 0. */
} diffusivity_row;

typedef struct {
    float change[MAX_LANES], norm[MAX_LANES]; /* Partial sums of (u' - u)^2 and u'^2. */
} step_sums;

typedef struct {
    /* Update d and b from u, then u. The first step has b = 0. `sums` may be NULL. */
    void (*step)(const diffusivity_model *model, const diffusivity_row *row, bool first,
                 step_sums *sums);
    /* Add the row's sum alpha |grad u|^q to energy[0], and sum (u - f)^2 to energy[1]. */
    void (*energy)(const diffusivity_model *model, const diffusivity_row *row, double energy[2]);
    /* alpha = (squares / unit^2)^((p - q) / 2), with p = 2 - sqrt(curvature * normalizer) if
     * `curvature` is given. */
    void (*controller)(const diffusivity_model *model, const float *squares, const float *curvature,
                       float normalizer, float unit, ptrdiff_t width, float *alpha);
    /* to = from^power */
    void (*raise)(const float *from, float power, ptrdiff_t width, float *to);
    /* For each of `count` boxes of 2x2 pixels, which start at `rows[0]` and `rows[1]`: add the
     * step to the next box on the right and to the one in `rows[2]` and `rows[3]`, and the
     * flatness, as `detail_of` takes them. `per_noise` is one over the noise in each box. */
    void (*survey)(const float *const rows[4], const float *per_noise, ptrdiff_t count,
                   float *steps, float *calms);
} diffusivity_kernels;

DECLARE_KERNELS(diffusivity_kernels, burnish_diffusivity_kernels);

#endif
