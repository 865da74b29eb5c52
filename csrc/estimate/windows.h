/* The windows that stand for a large plane. */
#ifndef BURNISH_ESTIMATE_WINDOWS_H
#define BURNISH_ESTIMATE_WINDOWS_H

#include "core/image.h"

enum {
    WINDOW_SIDE = 128,
    WHOLE_PIXELS = 1 << 21 /* A plane of no more is its own sample. */
};

typedef struct {
    rectangle box;
    double brightness, contrast;
    bool is_on_lattice; /* Which covers the plane evenly, whatever it shows. */
    bool is_chosen;
} sample_window;

/* The windows that belong to a `region` of a plane with this height and width. Returns their
 * number; `windows` may be NULL. A signal's are `side` squared long. */
ptrdiff_t burnish_list_windows(const ptrdiff_t frame[2], ptrdiff_t side, rectangle region,
                               sample_window *windows);

/* NaN is left out. */
void burnish_score_window(const burnish_volume *pixels, sample_window *window);

/* Those on the lattice, and also the brightest and the busiest, so that a small specimen on an
 * empty field is never missed. Choosing among what was chosen in several regions gives the same. */
void burnish_choose_windows(sample_window *windows, ptrdiff_t count, ptrdiff_t side);

#endif
