#include "impulse/moves.h"

ALWAYS_INLINE bool in_set(const multilevel_plane *p, const pixel_set *set, ptrdiff_t y,
                          ptrdiff_t x) {
    if (set->labels) return set->labels[y * p->width + x] == set->label;
    return y >= set->box.top && y < set->box.bottom && x >= set->box.left && x < set->box.right &&
           is_movable(p, y * p->width + x);
}

/* Eq. 1 counts an edge between two noisy pixels from both ends, and doubles the others. */
static inline double edge_weight(const multilevel_plane *p, ptrdiff_t i, ptrdiff_t j) {
    return p->missing[i] && p->missing[j] ? 2 * p->noisy_edge_weight : 2;
}

ALWAYS_INLINE void add_edges(const multilevel_plane *p, const pixel_set *set, ptrdiff_t y,
                             ptrdiff_t x, shift_problem *problem) {
    static const int steps[4][2] = {{0, -1}, {0, 1}, {-1, 0}, {1, 0}};
    const ptrdiff_t i = y * p->width + x;
    for (int k = 0; k < 4; k++) {
        const ptrdiff_t ny = y + steps[k][0], nx = x + steps[k][1], j = ny * p->width + nx;
        if (ny < 0 || ny >= p->height || nx < 0 || nx >= p->width || in_set(p, set, ny, nx))
            continue;
        problem->terms[problem->count++] =
            (shift_term){p->u[j] - p->u[i], edge_weight(p, i, j), p->beta + p->smoothing};
    }
}

/* The term of total variation at (y, x), given which of its three pixels move. */
ALWAYS_INLINE void add_gradient(const multilevel_plane *p, const pixel_set *set, ptrdiff_t y,
                                ptrdiff_t x, shift_problem *problem) {
    const double *const u = p->u + y * p->width + x;
    const bool has_right = x + 1 < p->width, has_below = y + 1 < p->height;
    const int moves = in_set(p, set, y, x);
    const int sx = has_right ? in_set(p, set, y, x + 1) - moves : 0;
    const int sy = has_below ? in_set(p, set, y + 1, x) - moves : 0;
    if (!sx && !sy) return;
    const double gx = has_right ? u[1] - *u : 0, gy = has_below ? u[p->width] - *u : 0;
    const double share = sx && sy ? 0.5 : 1, cross = (gx * sy - gy * sx) * share;
    problem->terms[problem->count++] = (shift_term){
        -(gx * sx + gy * sy) * share, sx && sy ? sqrt(2) : 1, cross * cross + p->smoothing * share};
}

ALWAYS_INLINE void add_pixel(const multilevel_plane *p, const pixel_set *set, ptrdiff_t y,
                             ptrdiff_t x, shift_problem *problem) {
    const ptrdiff_t i = y * p->width + x;
    if (p->regularizer != BURNISH_REGULARIZER_TV) {
        add_edges(p, set, y, x, problem);
        return;
    }
    /* The term of a pixel outside the set is added by its right neighbor if that is inside. */
    add_gradient(p, set, y, x, problem);
    if (x > 0 && !in_set(p, set, y, x - 1)) add_gradient(p, set, y, x - 1, problem);
    if (y > 0 && !in_set(p, set, y - 1, x) && !(x + 1 < p->width && in_set(p, set, y - 1, x + 1)))
        add_gradient(p, set, y - 1, x, problem);
    if (!p->missing[i]) {
        problem->stiffness += p->fidelity;
        problem->anchor += p->fidelity * (p->data[i] - p->u[i]);
    }
}

void burnish_move_set(const multilevel_plane *plane, const pixel_set *pixels, double boost,
                      shift_term *room) {
    const multilevel_plane p = *plane;
    const pixel_set set = *pixels;
    shift_problem problem = {room, 0, p.power};
    for (ptrdiff_t k = 0; k < set.count; k++)
        add_pixel(&p, &set, set.pixels[k] / p.width, set.pixels[k] % p.width, &problem);
    for (ptrdiff_t y = set.box.top; y < set.box.bottom; y++)
        for (ptrdiff_t x = set.box.left; x < set.box.right; x++)
            if (is_movable(&p, y * p.width + x)) add_pixel(&p, &set, y, x, &problem);
    if (problem.stiffness > 0) problem.anchor /= problem.stiffness;

    const double shift = p.regularizer == BURNISH_REGULARIZER_ABS && p.smoothing == 0
                             ? burnish_shift_median(&problem)
                             : burnish_shift_newton(&problem, boost);
    for (ptrdiff_t k = 0; k < set.count; k++) p.u[set.pixels[k]] += shift;
    for (ptrdiff_t y = set.box.top; y < set.box.bottom; y++)
        for (ptrdiff_t i = y * p.width + set.box.left; i < y * p.width + set.box.right; i++)
            p.u[i] += is_movable(&p, i) * shift;
}

static double edge_energy(const multilevel_plane *p, ptrdiff_t i, ptrdiff_t j) {
    if (!p->missing[i] && !p->missing[j]) return 0;
    const double t = p->u[j] - p->u[i];
    return edge_weight(p, i, j) * (p->power == 1 ? sqrt(t * t + p->beta) : pow(fabs(t), p->power));
}

/* Eq. 5 omits the terms of clean pixels beside noisy ones. We sum over all pixels. */
double burnish_multilevel_row_energy(const multilevel_plane *p, ptrdiff_t y) {
    double energy = 0;
    for (ptrdiff_t x = 0, i = y * p->width; x < p->width; x++, i++) {
        const ptrdiff_t right = i + (x + 1 < p->width), below = i + (y + 1 < p->height) * p->width;
        if (p->regularizer == BURNISH_REGULARIZER_TV) {
            const double gx = p->u[right] - p->u[i], gy = p->u[below] - p->u[i];
            const double residual = p->missing[i] ? 0 : p->u[i] - p->data[i];
            energy += sqrt(gx * gx + gy * gy) + p->fidelity / 2 * residual * residual;
        } else {
            if (right != i) energy += edge_energy(p, i, right);
            if (below != i) energy += edge_energy(p, i, below);
        }
    }
    return energy;
}
