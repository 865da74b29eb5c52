#include "denoise/tiles.h"

enum {
    WIDEST_HALO = 96,  /* Binned photons and coarse blotches reach furthest. */
    SIGNAL_MEMORY = 16 /* How much further a signal's samples reach than an image's. */
};

tile_grid burnish_tile_grid(ptrdiff_t height, ptrdiff_t width, ptrdiff_t channels, ptrdiff_t side,
                            ptrdiff_t halo) {
    side = (ptrdiff_t)((double)side * fmin(sqrt(2.0 / (double)channels), 1));
    side = MAX(side, 2 * (halo + TILE_GRAIN));
    const ptrdiff_t longest = MAX(side, side * side / MIN(height, width)) / TILE_GRAIN * TILE_GRAIN;
    const bool is_signal = height == 1 || width == 1;
    return (tile_grid){.down = ceil_div(height, longest),
                       .across = ceil_div(width, longest),
                       .halo = is_signal ? SIGNAL_MEMORY * halo : halo};
}

static bool is_white(const burnish_denoise_settings *settings) {
    const burnish_noise *const noise = settings->noise;
    if (noise)
        return noise->kind == BURNISH_NOISE_GAUSSIAN && !noise->curves.count &&
               !noise->correlation.count && !noise->mosaic;
    return settings->kind == BURNISH_NOISE_GAUSSIAN ||
           (settings->kind == BURNISH_NOISE_AUTO && settings->sigma >= 0);
}

ptrdiff_t burnish_denoise_halo(const burnish_denoise_settings *settings) {
    static const ptrdiff_t HALOS[] = {
        [BURNISH_FAST] = 32, [BURNISH_BALANCED] = 48, [BURNISH_BEST] = 64};
    return is_white(settings) ? HALOS[settings->quality] : WIDEST_HALO;
}
