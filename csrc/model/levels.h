/* The logarithm of the noise's variance, as a polynomial of each channel's tone plus one of the
 * place. Both are sums of Legendre polynomials. */
#ifndef BURNISH_MODEL_LEVELS_H
#define BURNISH_MODEL_LEVELS_H

#include "model/features.h"

enum { TONE_TERMS = 6, MAP_ORDER = 4, MAP_TERMS = 14, LEVEL_TERMS = TONE_TERMS + MAP_TERMS };

typedef struct {
    double curves[COLORS][TONE_TERMS], map[MAP_TERMS];
} level_fit;

/* The polynomials at a block. */
typedef struct {
    float by_tone[COLORS][TONE_TERMS], by_place[MAP_TERMS];
} level_terms;

/* For the curves and for the map. */
typedef struct {
    double ridges[2]; /* The logarithm of the penalty on high orders. */
    double gates[2];  /* 0 leaves the part out. */
} fit_freedom;

void burnish_tone_terms(double tone, float *terms);
void burnish_place_terms(double down, double across, float *terms);
level_terms *burnish_level_terms(call_scope *scope, const observation *observed);

/* By weighted least squares. `levels` and `weights` are [channel][block]. */
level_fit burnish_fit_levels(const observation *observed, const level_terms *terms,
                             const float *levels, const float *weights, fit_freedom freedom);

static inline double sum_of_terms(const double *coefficients, const float *terms, int count) {
    double sum = 0;
    FOR (k, count) sum += coefficients[k] * terms[k];
    return sum;
}

#endif
