/* Local means of a residual: it is averaged over cells, and cells over their neighbors.
 *
 * A grid is one gapless channel of `planes`. Beyond its border there are zeros, so no mean is
 * noisier there than inside. */
#ifndef BURNISH_CHECK_CELLS_H
#define BURNISH_CHECK_CELLS_H

#include "core/planes.h"
#include "noise/description.h"

typedef struct {
    planes residual; /* Observed less estimated, in the units of the noise's curve. */
    planes estimate; /* In the same units. */
    planes levels;   /* The local noise over the curve's. Without data it is 1 everywhere. */
    ptrdiff_t depth, height, width; /* Of a cell, in samples. */
} cell_grid;

typedef struct {
    ptrdiff_t z, y, x;
} cell;

static inline ptrdiff_t index_of(const planes *grid, cell at) {
    return (at.z * grid->height + at.y) * grid->width + at.x;
}

/* One channel of each. `levels` and `missing` may have no data. */
typedef struct {
    burnish_volume observed, estimate, levels, missing;
    curve noise;
} residual_source;

/* Cells of 2 x 2 pixels, or of 2 samples in a signal. Missing samples leave no residual. */
cell_grid burnish_finest_cells(call_scope *scope, const residual_source *source);

/* Cells that are twice as wide, or twice as deep. */
cell_grid burnish_wider_cells(call_scope *scope, const cell_grid *grid);
cell_grid burnish_deeper_cells(call_scope *scope, const cell_grid *grid);

/* The binomial mean of three cells, along each axis on which a cell has several samples. */
planes burnish_local_means(call_scope *scope, const cell_grid *grid);

/* The standard deviation of those means, for white noise of sigma 1. */
double burnish_white_spread(const cell_grid *grid);

/* The same mean of the estimate, at one cell. Here the border's cells are repeated. */
float burnish_local_estimate(const cell_grid *grid, cell at);

/* Add `amount` to the mean of a cell, as a tent that reaches the middles of its neighbors. */
void burnish_add_tent(const burnish_volume *channel, const cell_grid *grid, cell at, double amount);

#endif
