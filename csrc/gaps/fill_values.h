/* Finding "no data" that nobody declared, such as -9999 or -3e38. */
#ifndef BURNISH_GAPS_FILL_VALUES_H
#define BURNISH_GAPS_FILL_VALUES_H

#include "noise/views.h"

/* How many times the range of the other values must separate a fill value from them. */
#define FILL_DISTANCE 3.0

/* A fill value is an area of the very lowest or highest value that lies at least `distance` ranges
 * from all the others, or any sample so far from the rest that float32 could not hold both. The
 * image may hold NaN. Returns a BURNISH_UINT8 mask; or, at little cost, one with no data. */
burnish_volume burnish_find_fill_values(call_scope *scope, burnish_volume image, double distance);

/* The same at the usual distance, but for channels that are nothing else, and so are constant. */
burnish_volume burnish_undeclared_gaps(call_scope *scope, burnish_volume image);

#endif
