/* Mean-field steps of a Potts model with the labels black, white and neither. A prior sees only
 * counts, and these steps add the shape of a boundary and remove lone mistakes. */
#include "impulse/labels.h"

enum { STEPS = 6 };
static const float COUPLING = 4.5f, PRIOR_POWER = 0.15f;

/* Keeping an impulse costs more than refilling a true pixel, so ask for better than even. */
static const float CONFIDENCE = 0.85f;

typedef struct {
    label_problem problem;
    tiling bands;
    uint8_t (*before)[2], (*after)[2];
    float prior_weights[256], gains[2];
    bool first;
} labelling;

static void neighbor_shares(const labelling *l, ptrdiff_t y, ptrdiff_t x, float shares[2]) {
    const ptrdiff_t height = l->problem.height, width = l->problem.width;
    int sums[2] = {0};
    for (int dy = -1; dy <= 1; dy++)
        for (int dx = -1; dx <= 1; dx++) {
            const uint8_t *const at =
                l->before[CLAMP(y + dy, 0, height - 1) * width + CLAMP(x + dx, 0, width - 1)];
            const int weight = dx && dy ? 2 : 3;
            sums[0] += weight * at[0];
            sums[1] += weight * at[1];
        }
    for (int side = 0; side < 2; side++) shares[side] = (float)sums[side] * (1.0f / (23 * 255));
}

static burnish_status step_band(void *job, ptrdiff_t index, worker *self) {
    (void)self;
    const labelling *const l = job;
    const rectangle band = tile_at(&l->bands, index);
    for (ptrdiff_t y = band.top; y < band.bottom; y++)
        for (ptrdiff_t x = band.left, i = y * l->problem.width + x; x < band.right; x++, i++) {
            const uint8_t class = l->problem.classes[i], *const prior = l->problem.priors[i];
            float shares[2] = {0}, weights[2];
            l->after[i][0] = l->after[i][1] = 0;
            if (class == PLAIN) continue;
            if (!l->first) neighbor_shares(l, y, x, shares);
            if (prior[0] + prior[1] == 0 && shares[0] + shares[1] < 0.1f) continue;
            const int neither = MAX(255 - prior[0] - prior[1], 0);
            float total = l->first ? (float)neither : l->prior_weights[neither];
            for (int side = 0; side < 2; side++) {
                weights[side] = l->first
                                    ? prior[side]
                                    : l->prior_weights[prior[side]] *
                                          expf(COUPLING * (2 * shares[side] + shares[!side] - 1));
                if (class == PEPPER + side) weights[side] *= l->gains[side];
                total += weights[side];
            }
            for (int side = 0; side < 2; side++)
                l->after[i][side] = (uint8_t)(255 * weights[side] / total + 0.5f);
        }
    return BURNISH_OK;
}

burnish_status burnish_settle_labels(team *crew, const label_problem *problem, uint8_t *flags) {
    const ptrdiff_t size = problem->height * problem->width;
    labelling l = {*problem, burnish_bands(problem->height, problem->width), .first = true};
    const double clean = 1 - problem->densities[0] - problem->densities[1];
    for (int side = 0; side < 2; side++)
        l.gains[side] = (float)(1 + clean / fmax(problem->densities[side], 1e-9));
    for (int chance = 0; chance < 256; chance++)
        l.prior_weights[chance] = powf((float)chance + 1, PRIOR_POWER);
    burnish_status status;
    TRY_ALLOCATE(l.before, size);
    TRY_ALLOCATE(l.after, size);
    for (int step = 0; step <= STEPS; step++, l.first = false) {
        uint8_t (*const latest)[2] = l.after;
        l.after = l.before;
        l.before = latest;
        TRY(burnish_parallel(crew, step_band, &l, l.bands.count, 0));
    }
    for (ptrdiff_t i = 0; i < size; i++) {
        const int side = problem->classes[i] - PEPPER;
        flags[i] = side >= 0 && problem->densities[side] > 0 && l.after[i][side] < 255 * CONFIDENCE;
    }
cleanup:
    burnish_free(l.before);
    burnish_free(l.after);
    return status;
}
