/* The one-dimensional problem of the multilevel method: the best constant c to add to a set of
 * pixels (eq. 11 and 14). */
#ifndef BURNISH_IMPULSE_SHIFT_H
#define BURNISH_IMPULSE_SHIFT_H

#include "core/common.h"

/* weight * ((c - target)^2 + floor)^(power / 2) */
typedef struct {
    double target, weight, floor;
} shift_term;

/* The sum of the terms, plus stiffness / 2 * (c - anchor)^2. */
typedef struct {
    shift_term *terms;
    ptrdiff_t count;
    double power, stiffness, anchor;
} shift_problem;

/* For a smooth problem: floors above 0. The minimiser is stretched by `boost`, from 1 to 2, if
 * that still lowers the energy, since over-relaxation speeds up coordinate descent. */
double burnish_shift_newton(const shift_problem *problem, double boost);

/* For power 1, no floors and no stiffness: the weighted median nearest 0. Sorts the terms. */
double burnish_shift_median(const shift_problem *problem);

#endif
