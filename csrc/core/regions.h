/* Union-find. `parents[i] = i` starts a region, and a region's root is its lowest index. */
#ifndef BURNISH_CORE_REGIONS_H
#define BURNISH_CORE_REGIONS_H

#include <stddef.h>

static inline ptrdiff_t region_root(ptrdiff_t *parents, ptrdiff_t i) {
    while (parents[i] != i) i = parents[i] = parents[parents[i]];
    return i;
}

static inline void region_join(ptrdiff_t *parents, ptrdiff_t i, ptrdiff_t j) {
    i = region_root(parents, i);
    j = region_root(parents, j);
    if (i < j) parents[j] = i;
    else parents[i] = j;
}

#endif
