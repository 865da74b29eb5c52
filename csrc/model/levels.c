#include "model/levels.h"

enum { MOST_UNKNOWNS = COLORS * TONE_TERMS + MAP_TERMS };
static const double RIDGE = 0.003; /* Times the square of a term's order. */
static const int ORDERS[LEVEL_TERMS] = {0, 1, 2, 3, 4, 5, 1, 1, 2, 2, 2, 3, 3, 3, 3, 4, 4, 4, 4, 4};

void burnish_tone_terms(double tone, float *terms) {
    const float x = (float)tone;
    terms[0] = 1;
    terms[1] = x;
    for (int n = 1; n + 1 < TONE_TERMS; n++) {
        const float share = (float)n / (float)(n + 1);
        terms[n + 1] = (1 + share) * x * terms[n] - share * terms[n - 1];
    }
}

void burnish_place_terms(double down, double across, float *terms) {
    float rows[TONE_TERMS], columns[TONE_TERMS];
    burnish_tone_terms(down, rows);
    burnish_tone_terms(across, columns);
    for (int order = 1; order <= MAP_ORDER; order++)
        FOR (i, order + 1) *terms++ = rows[i] * columns[order - i];
}

level_terms *burnish_level_terms(call_scope *scope, const observation *observed) {
    level_terms *const terms = TAKE(scope, level_terms, observed->count);
    FOR (i, observed->count) {
        FOR (c, observed->channels)
            burnish_tone_terms(tone_feature(observed->blocks + i, c), terms[i].by_tone[c]);
        burnish_place_terms(observed->sites[i].place[0], observed->sites[i].place[1],
                            terms[i].by_place);
    }
    return terms;
}

/* The normal equations, with the right side as a last column. */
typedef double equations[MOST_UNKNOWNS][MOST_UNKNOWNS + 1];

/* They are symmetric and positive definite, so no pivots are chosen. */
static void solve(equations system, ptrdiff_t count, double *solution) {
    FOR (k, count)
        for (ptrdiff_t row = k + 1; row < count; row++) {
            const double factor = system[row][k] / system[k][k];
            for (ptrdiff_t column = k; column <= count; column++)
                system[row][column] -= factor * system[k][column];
        }
    for (ptrdiff_t k = count - 1; k >= 0; k--) {
        double rest = system[k][count];
        for (ptrdiff_t column = k + 1; column < count; column++)
            rest -= system[k][column] * solution[column];
        solution[k] = rest / system[k][k];
    }
}

/* The weighted sums of each term times each term, and times the level. */
static void sum_products(const level_terms *terms, ptrdiff_t channel, const float *levels,
                         const float *weights, ptrdiff_t count,
                         float sums[LEVEL_TERMS + 1][LEVEL_TERMS]) {
    FOR (i, count) {
        float row[LEVEL_TERMS + 1];
        memcpy(row, terms[i].by_tone[channel], sizeof terms->by_tone[channel]);
        memcpy(row + TONE_TERMS, terms[i].by_place, sizeof terms->by_place);
        row[LEVEL_TERMS] = levels[i];
        FOR (j, LEVEL_TERMS + 1) {
            const float factor = weights[i] * row[j];
            FOR (k, LEVEL_TERMS) sums[j][k] += factor * row[k];
        }
    }
}

level_fit burnish_fit_levels(const observation *observed, const level_terms *terms,
                             const float *levels, const float *weights, fit_freedom freedom) {
    const ptrdiff_t first_of_map = observed->channels * TONE_TERMS;
    const ptrdiff_t unknowns = first_of_map + MAP_TERMS;
    double scales[LEVEL_TERMS], penalties[LEVEL_TERMS];
    FOR (k, LEVEL_TERMS) {
        const int part = k >= TONE_TERMS;
        scales[k] = k ? squared(freedom.gates[part]) : 1;
        penalties[k] = RIDGE * squared(ORDERS[k]) * exp(saturate(freedom.ridges[part], -5, 5));
    }
    equations system = {{0}};
    FOR (c, observed->channels) {
        float sums[LEVEL_TERMS + 1][LEVEL_TERMS] = {{0}};
        sum_products(terms, c, levels + c * observed->count, weights + c * observed->count,
                     observed->count, sums);
        ptrdiff_t places[LEVEL_TERMS];
        FOR (k, LEVEL_TERMS)
            places[k] = k < TONE_TERMS ? c * TONE_TERMS + k : first_of_map + k - TONE_TERMS;
        FOR (j, LEVEL_TERMS) {
            FOR (k, LEVEL_TERMS) system[places[j]][places[k]] += sums[j][k] * scales[j] * scales[k];
            system[places[j]][places[j]] += penalties[j];
            system[places[j]][unknowns] += sums[LEVEL_TERMS][j] * scales[j];
        }
    }
    double solution[MOST_UNKNOWNS];
    solve(system, unknowns, solution);
    level_fit fit = {{{0}}};
    FOR (c, observed->channels)
        FOR (k, TONE_TERMS) fit.curves[c][k] = solution[c * TONE_TERMS + k] * scales[k];
    FOR (k, MAP_TERMS) fit.map[k] = solution[first_of_map + k] * scales[TONE_TERMS + k];
    return fit;
}
