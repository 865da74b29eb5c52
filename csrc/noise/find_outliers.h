/* The outliers of a whole image. Masks are gapless [channel][plane][row][column]. */
#ifndef BURNISH_NOISE_FIND_OUTLIERS_H
#define BURNISH_NOISE_FIND_OUTLIERS_H

#include "noise/description.h"

/* Set `mask` on lone pixels and on the tracks of cosmic rays, and return how many there are. */
ptrdiff_t burnish_find_outliers(call_scope *scope, burnish_volume image, const burnish_noise *noise,
                                placement where, uint8_t *mask);

/* The same for those that are bright, far beyond the noise, and missing from the planes around.
 * That is so unlike a scene that a volume needs no other sign of outliers. */
ptrdiff_t burnish_find_rays(call_scope *scope, burnish_volume volume, const burnish_noise *noise,
                            placement where, uint8_t *mask);

#endif
