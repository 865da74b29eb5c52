/* What the solvers of deblurring and upscaling spend their time on: Fourier filters, and the
 * passes of conjugate gradients. Planes are gapless, and those of a volume count as channels. */
#ifndef BURNISH_INVERSE_INVERSE_H
#define BURNISH_INVERSE_INVERSE_H

#include "filters/lines.h"

/* A Fourier transform works on eight lines at once, so its element is eight real parts and then
 * eight imaginary ones. Lengths have no prime factor above 5.
 *
 * The spectrum of a real plane is [band][column][element], where a band is eight of the
 * frequencies down the columns, from 0 to half their length; the last fills its band. Along the
 * other axes, frequencies stay in the order in which the butterflies leave them, which a filter
 * need not know. No transform is normalised. */
enum { BAND = 8, ELEMENT = 2 * BAND };

typedef struct {
    float *data;
    ptrdiff_t height, width; /* Of the periodic grid. */
} half_spectra;

static inline ptrdiff_t spectrum_bands(ptrdiff_t height) { return height / 2 / BAND + 1; }

/* Transform the columns of `image` times `before`, with zeros in the rest of the grid. */
burnish_status burnish_fourier_down(const planes *image, const planes *before,
                                    const half_spectra *spectra, team *crew);

/* Transform them back, and keep the corner of the grid that `image` has room for. */
burnish_status burnish_fourier_up(const half_spectra *spectra, const planes *after,
                                  const planes *image, team *crew);

typedef enum { GAINS_NONE, GAINS_REAL, GAINS_COMPLEX, GAINS_CONJUGATE } gain_kind;

/* Elements as [outer][length][inner]. Gains lie alike, and repeat after `period` of the outer. */
typedef struct {
    float *data;
    ptrdiff_t outer, length, inner;
    const float *gains;
    ptrdiff_t period;
    gain_kind kind;
    bool forward, backward;
} fourier_pass;

/* Along the middle axis and in place, whichever are asked for: transform, multiply, go back. */
burnish_status burnish_fourier_along(const fourier_pass *pass, team *crew);

/* to = keep * to + share * from * factors. */
burnish_status burnish_accumulate(const planes *to, float keep, const planes *from, float share,
                                  const planes *factors, team *crew);

/* The sums of a * b over runs of `side` samples in each row. The last run takes what is left. */
burnish_status burnish_run_products(const planes *a, const planes *b, ptrdiff_t side,
                                    const planes *sums, team *crew);

#endif
