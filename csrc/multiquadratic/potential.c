#include "multiquadratic/potential.h"

#include <stdlib.h>

burnish_status burnish_potential_check(const burnish_edge_potential *given) {
    if (!given || !given->curvatures || !given->offsets) return BURNISH_ERROR_NULL;
    if (given->count == 0 || given->count > BURNISH_MAX_SIDE) return BURNISH_ERROR_SIZE;
    for (size_t i = 0; i < given->count; i++)
        if (!(given->curvatures[i] >= 0) || !isfinite(given->offsets[i]))
            return BURNISH_ERROR_PARAMETER;
    return BURNISH_OK;
}

static int by_offset(const void *one, const void *other) {
    const piece *const a = one, *const b = other;
    if (a->offset != b->offset) return a->offset < b->offset ? -1 : 1;
    return (a->curvature > b->curvature) - (a->curvature < b->curvature);
}

static double crossing(const piece *steep, const piece *shallow) {
    return sqrt(shallow->offset - steep->offset) / sqrt(steep->curvature - shallow->curvature);
}

burnish_status burnish_potential_prepare(potential *g, const burnish_edge_potential *given,
                                         double scale, double weight, double stiffest) {
    piece *const all = burnish_allocate(given->count, sizeof *all);
    *g = (potential){.pieces = all, .base = INFINITY};
    if (!all) return BURNISH_ERROR_MEMORY;
    for (size_t i = 0; i < given->count; i++) g->base = MIN(g->base, given->offsets[i]);
    for (size_t i = 0; i < given->count; i++) {
        const double curvature = given->curvatures[i] / weight;
        const double offset = (given->offsets[i] - g->base) * scale * scale / weight;
        all[i] = (piece){curvature > MIN(stiffest, 1e40) ? stiffest : curvature, MIN(offset, 1e60)};
    }
    qsort(all, given->count, sizeof *all, by_offset);

    /* In t^2 the pieces are lines, and the useful ones are their lower hull. */
    for (size_t i = 0; i < given->count; i++) {
        const piece next = all[i];
        if (g->count && next.curvature >= all[g->count - 1].curvature) continue;
        while (g->count > 1 && crossing(&all[g->count - 1], &next) <= all[g->count - 2].reach)
            g->count--;
        if (g->count) all[g->count - 1].reach = crossing(&all[g->count - 1], &next);
        all[g->count++] = (piece){next.curvature, next.offset, INFINITY};
    }
    g->rigid = all[0].curvature == stiffest;
    return BURNISH_OK;
}
