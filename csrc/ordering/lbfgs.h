/* Limited-memory BFGS in float32, for a convex energy. */
#ifndef BURNISH_ORDERING_LBFGS_H
#define BURNISH_ORDERING_LBFGS_H

#include "core/team.h"

typedef struct {
    burnish_status (*evaluate)(void *objective, const float *x, float *gradient, double *energy,
                               double share);
    void *objective;
    ptrdiff_t size;
    int max_iterations;
    double tolerance;  /* Stop once a step's root mean square is below this. */
    double first_step; /* The root mean square of the first step tried. */
    double scale;      /* Energies are reported over its square. */
} minimization;

/* `x` is padded with zeros to whole vectors. Sets `report->converged`, and adds to its steps. */
burnish_status burnish_lbfgs(const minimization *problem, float *x, team *crew, double share,
                             burnish_report *report);

#endif
