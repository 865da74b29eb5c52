/* Cutting a large plane into tiles. The cuts follow from its shape alone. */
#ifndef BURNISH_DENOISE_TILES_H
#define BURNISH_DENOISE_TILES_H

#include "core/image.h"

enum {
    TILE_SIDE = 2048, /* Halos then add a tenth to the time, and a worker needs under 1 GB. */
    TILE_GRAIN =
        256 /* Tiles start at multiples of this, so that windows and pyramids lie alike in each. */
};

typedef struct {
    ptrdiff_t down, across, halo;
} tile_grid;

/* Gray tiles hold about `side` squared pixels. */
tile_grid burnish_tile_grid(ptrdiff_t height, ptrdiff_t width, ptrdiff_t channels, ptrdiff_t side,
                            ptrdiff_t halo);

/* Where piece `number` of `count` begins on an axis of this length. */
static inline ptrdiff_t tile_start(ptrdiff_t number, ptrdiff_t count, ptrdiff_t length) {
    return MIN(TILE_GRAIN * (number * ceil_div(length, TILE_GRAIN) / count), length);
}

/* How far a pixel's surroundings matter to `burnish_denoise`. */
ptrdiff_t burnish_denoise_halo(const burnish_denoise_settings *settings);

#endif
