/* Wiener's filter across the channels of a picture or a volume, in small blocks.
 *
 * Nearby pixels mix only a few of the channels' patterns. A first estimate shows which, and the
 * noise in all others is removed, without averaging a pixel with its neighbors. */
#ifndef BURNISH_COMPONENTS_WIENER_H
#define BURNISH_COMPONENTS_WIENER_H

#include "core/planes.h"

enum { MOST_WIENER_CHANNELS = 24 };

/* All are gapless. `sigmas` has one channel, and holds the white noise of `noisy`. */
burnish_status burnish_wiener_across(const planes *noisy, const planes *pilot, const planes *sigmas,
                                     const planes *out, const burnish_context *context);

#endif
