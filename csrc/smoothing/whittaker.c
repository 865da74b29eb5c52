/* The normal equations are banded, and are factored as L D L'. Takahashi's recurrence then gives
 * the diagonal of their inverse. The smoothers share each loop, so that none waits on itself. */
#include "smoothing/whittaker.h"

/* Third differences on wider ones would need more digits than a double has. */
enum { NARROW = 10 };

static double width_of(ptrdiff_t smoother) {
    return smoother < NARROW ? 0.6 * pow(1.5, (double)smoother)
                             : 30 * exp2((double)(smoother - NARROW));
}

/* The penalty's entries between sample i and samples i to i + BANDS. */
static void penalty_row(ptrdiff_t i, ptrdiff_t length, double entries[BANDS + 1][SMOOTHERS]) {
    static const double DIFFERENCES[][2 * BANDS + 1] = {[2] = {1, -2, 1}, [3] = {1, -3, 3, -1}};
    FOR (k, SMOOTHERS) {
        const ptrdiff_t order = k < NARROW ? 3 : 2;
        const double stiffness = pow(width_of(k), (double)(2 * order));
        FOR (band, BANDS + 1) {
            double sum = 0;
            for (ptrdiff_t tap = MAX(i + order + 1 - length, 0); tap <= MIN(order, i); tap++)
                sum += DIFFERENCES[order][tap] * DIFFERENCES[order][tap + band];
            entries[band][k] = stiffness * sum;
        }
    }
}

/* `leverages` holds D for now, and `factors[b]` the entry of L that is b + 1 below the diagonal. */
static void eliminate(const double *samples, const double *weights, ptrdiff_t length,
                      smooth_fits *rows) {
    double penalty[BANDS + 1][SMOOTHERS];
    FOR (i, length) {
        if (i <= BANDS || i >= length - BANDS) penalty_row(i, length, penalty);
        smooth_fits *const row = rows + i;
        FOR (k, SMOOTHERS) {
            const double first = row[-1].factors[0][k] * row[-1].leverages[k];
            const double second = row[-2].factors[1][k] * row[-2].leverages[k];
            const double third = row[-3].factors[2][k] * row[-3].leverages[k];
            const double taken = first * row[-1].factors[0][k] + second * row[-2].factors[1][k] +
                                 third * row[-3].factors[2][k];
            const double pivot = weights[i] + MAX(penalty[0][k] - taken, 0);
            const double inverse = 1 / pivot;
            row->leverages[k] = pivot;
            row->factors[0][k] = inverse * (penalty[1][k] - first * row[-1].factors[1][k] -
                                            second * row[-2].factors[2][k]);
            row->factors[1][k] = inverse * (penalty[2][k] - first * row[-1].factors[2][k]);
            row->factors[2][k] = inverse * penalty[3][k];
            row->fits[k] = weights[i] * samples[i] - row[-1].factors[0][k] * row[-1].fits[k] -
                           row[-2].factors[1][k] * row[-2].fits[k] -
                           row[-3].factors[2][k] * row[-3].fits[k];
        }
    }
}

/* The rows that are done hold the inverse: its diagonal in `leverages`, its bands in `factors`. */
static void substitute(ptrdiff_t length, smooth_fits *rows) {
    for (ptrdiff_t i = length - 1; i >= 0; i--) {
        smooth_fits *const row = rows + i;
        FOR (k, SMOOTHERS) {
            const double inverse = 1 / row->leverages[k];
            const double first = row->factors[0][k];
            const double second = row->factors[1][k];
            const double third = row->factors[2][k];
            row->fits[k] = inverse * row->fits[k] - first * row[1].fits[k] -
                           second * row[2].fits[k] - third * row[3].fits[k];
            row->factors[0][k] = -first * row[1].leverages[k] - second * row[1].factors[0][k] -
                                 third * row[1].factors[1][k];
            row->factors[1][k] = -first * row[1].factors[0][k] - second * row[2].leverages[k] -
                                 third * row[2].factors[0][k];
            row->factors[2][k] = -first * row[1].factors[1][k] - second * row[2].factors[0][k] -
                                 third * row[3].leverages[k];
            row->leverages[k] = inverse - first * row->factors[0][k] - second * row->factors[1][k] -
                                third * row->factors[2][k];
        }
    }
}

void burnish_whittaker(const double *samples, const double *weights, ptrdiff_t length,
                       smooth_fits *fits) {
    memset(fits - BANDS, 0, BANDS * sizeof *fits);
    memset(fits + length, 0, BANDS * sizeof *fits);
    eliminate(samples, weights, length, fits);
    substitute(length, fits);
    FOR (i, length)
        FOR (k, SMOOTHERS) fits[i].leverages[k] *= weights[i];
}
