/* Interpolation in a table of uneven knots, at the same cost wherever a value lies. */
#ifndef BURNISH_DENOISE_LOOKUP_H
#define BURNISH_DENOISE_LOOKUP_H

#include "noise/numbers.h"

/* The leading bits of a value's height above `anchor` name a cell, and each cell a knot. */
typedef struct {
    list knots;
    double anchor, least;
    const double *inverse_steps;
    const int32_t *starts;
    int64_t first_cell, last_cell;
} lookup;

typedef struct {
    ptrdiff_t index;
    double share;
} place_in_table;

static inline int64_t cell_of(const lookup *table, double value) {
    const double height = (value > table->anchor ? value - table->anchor : 0) + table->least;
    int64_t bits;
    memcpy(&bits, &height, sizeof bits);
    return (bits >> 46) - table->first_cell;
}

/* For two or more rising knots, which lie ever further apart from `least` above `anchor` on. */
static inline lookup lookup_of(call_scope *scope, list knots, double anchor, double least) {
    double *const inverse_steps = TAKE(scope, double, knots.count);
    FOR (i, knots.count - 1) inverse_steps[i] = 1 / fmax(knots.at[i + 1] - knots.at[i], 1e-200);
    lookup table = {knots, anchor, least, inverse_steps};
    table.first_cell = cell_of(&table, anchor);
    table.last_cell = cell_of(&table, knots.at[knots.count - 1]);
    int32_t *const starts = TAKE(scope, int32_t, table.last_cell + 1);
    int32_t knot = 0;
    FOR (cell, table.last_cell + 1) {
        while (knot < knots.count - 2 && cell_of(&table, knots.at[knot + 1]) < cell) knot++;
        starts[cell] = knot;
    }
    table.starts = starts;
    return table;
}

static inline place_in_table locate(const lookup *table, double value) {
    const int64_t cell = cell_of(table, value);
    ptrdiff_t i = table->starts[MIN(cell, table->last_cell)];
    i += (i < table->knots.count - 2) & (value >= table->knots.at[i + 1]);
    while (i < table->knots.count - 2 && value >= table->knots.at[i + 1]) i++;
    return (place_in_table){i,
                            saturate((value - table->knots.at[i]) * table->inverse_steps[i], 0, 1)};
}

static inline double read_at(const double *values, place_in_table place) {
    return values[place.index] + place.share * (values[place.index + 1] - values[place.index]);
}

#endif
