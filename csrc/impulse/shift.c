#include "impulse/shift.h"

#include <stdlib.h>

static double value_at(const shift_problem *p, double c) {
    double value = p->stiffness / 2 * (c - p->anchor) * (c - p->anchor);
    for (ptrdiff_t i = 0; i < p->count; i++) {
        const double t = c - p->terms[i].target, squares = t * t + p->terms[i].floor;
        value += p->terms[i].weight * (p->power == 1 ? sqrt(squares) : pow(squares, p->power / 2));
    }
    return value;
}

double burnish_shift_newton(const shift_problem *problem, double boost) {
    const shift_problem p = *problem;
    double low = p.stiffness > 0 ? p.anchor : INFINITY,
           high = p.stiffness > 0 ? p.anchor : -INFINITY;
    for (ptrdiff_t i = 0; i < p.count; i++) {
        low = MIN(low, p.terms[i].target);
        high = MAX(high, p.terms[i].target);
    }
    if (low > high) return 0;

    /* Newton's method, kept inside a shrinking bracket. */
    double c = CLAMP(0, low, high), first_slope = 0;
    for (int step = 0; step < 40 && high - low > 1e-7; step++) {
        double slope = p.stiffness * (c - p.anchor), curvature = p.stiffness, size = 0;
        for (ptrdiff_t i = 0; i < p.count; i++) {
            const double t = c - p.terms[i].target, floor = p.terms[i].floor;
            const double inverse = 1 / (t * t + floor);
            const double pull =
                p.terms[i].weight *
                (p.power == 1 ? sqrt(inverse) : p.power * pow(inverse, 1 - p.power / 2));
            slope += pull * t;
            size += fabs(pull * t);
            curvature += pull * ((p.power - 1) * t * t + floor) * inverse;
        }
        if (step == 0) first_slope = fabs(slope);
        if (fabs(slope) <= fmax(0.02 * first_slope, 1e-7 * size)) break;
        if (slope > 0) high = c;
        else low = c;
        const double next = c - slope / curvature;
        c = next > low && next < high && step % 6 != 5 ? next : (low + high) / 2;
    }
    if (c == 0) return 0;
    const double before = value_at(&p, 0);
    return value_at(&p, boost * c) <= before ? boost * c : value_at(&p, c) <= before ? c : 0;
}

static int by_target(const void *one, const void *other) {
    const shift_term *const a = one, *const b = other;
    return (a->target > b->target) - (a->target < b->target);
}

double burnish_shift_median(const shift_problem *problem) {
    shift_term *const terms = problem->terms;
    double below = 0, above = 0, total = 0;
    for (ptrdiff_t i = 0; i < problem->count; i++) {
        below += terms[i].weight * (terms[i].target < 0);
        above += terms[i].weight * (terms[i].target > 0);
        total += terms[i].weight;
    }
    if (2 * below <= total && 2 * above <= total) return 0;

    /* Come in from the far end of the heavier side, until over half the weight is behind. */
    qsort(terms, (size_t)problem->count, sizeof *terms, by_target);
    const ptrdiff_t direction = above > below ? -1 : 1;
    const shift_term *at = direction < 0 ? terms + problem->count - 1 : terms;
    for (double behind = at->weight; 2 * behind <= total; behind += at->weight) at += direction;
    return at->target;
}
