/* The strongest principal component of each of many small blocks. */
#ifndef BURNISH_COMPONENTS_STRONGEST_H
#define BURNISH_COMPONENTS_STRONGEST_H

#include "core/common.h"

enum { MOST_BLOCK_CELLS = 64 };

typedef struct {
    const float *cells; /* Gapless [cell][band]. */
    ptrdiff_t bands;
    const ptrdiff_t *corners; /* The first cell of each block. */
    ptrdiff_t blocks;
    const ptrdiff_t *offsets; /* From there to each of its cells. */
    ptrdiff_t block_cells;
} cell_blocks;

/* The square of each block's largest singular value, to a few percent where it stands clear. */
burnish_status burnish_strongest_components(const cell_blocks *blocks, double *energies,
                                            const burnish_context *context);

#endif
