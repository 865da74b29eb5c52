/* An edge potential in working units, less the pieces that are never the lowest. */
#ifndef BURNISH_MULTIQUADRATIC_POTENTIAL_H
#define BURNISH_MULTIQUADRATIC_POTENTIAL_H

#include "core/common.h"

/* Stands in for an infinite curvature on a chain, where it is exact in double precision. */
#define RIGID 1e200
/* The same on an image, where curvatures also enter node functions and must stay moderate. */
#define STIFF 1e9

typedef struct {
    double curvature, offset;
    double reach; /* The |t| at which the next piece takes over. */
} piece;

/* Curvatures fall, and offsets rise from 0. */
typedef struct {
    piece *pieces;
    ptrdiff_t count;
    bool rigid;  /* Whether the first curvature stands in for infinity. */
    double base; /* The offset that was taken out of every piece, in the caller's units. */
} potential;

burnish_status burnish_potential_check(const burnish_edge_potential *given);

/* For intensities multiplied by `scale` and an energy divided by `weight`. Curvatures are
 * limited to `stiffest`. Free `pieces` afterwards. */
burnish_status burnish_potential_prepare(potential *g, const burnish_edge_potential *given,
                                         double scale, double weight, double stiffest);

static inline double potential_at(const potential *g, double t) {
    double lowest = INFINITY;
    for (ptrdiff_t i = 0; i < g->count; i++) {
        const double value = g->pieces[i].curvature * t * t + g->pieces[i].offset;
        lowest = MIN(lowest, value);
    }
    return lowest;
}

static inline bool potential_is_truncated(const potential *g) {
    return g->pieces[g->count - 1].curvature == 0;
}

static inline bool potential_is_potts(const potential *g) {
    return g->rigid && g->count == 2 && potential_is_truncated(g);
}

#endif
