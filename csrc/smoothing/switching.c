#include "smoothing/switching.h"

/* These were chosen on simulated peaks, steps, ramps, chirps and random walks. */
static const float TEMPERATURE = 2.5f;
static const float FIRST_RATE = 0.01f;     /* Of switches a sample. */
static const float LEAST_SWITCHES = 0.02f; /* To each fit, so that none is ruled out. */
static const float WORST_RISK = 25;        /* Beyond the best, in temperatures. */
enum { ROUNDS = 2 };

/* The chance of a switch to each fit, at any sample. */
typedef struct {
    float to[RIVALS];
} switch_rates;

static float sum_of(const float *values) {
    float sum = 0;
    FOR (k, RIVALS) sum += values[k];
    return sum;
}

static void normalize(float *chances) {
    const float factor = 1 / sum_of(chances);
    FOR (k, RIVALS) chances[k] *= factor;
}

static void to_likelihoods(float *risks) {
    float least = INFINITY;
    FOR (k, RIVALS) least = MIN(risks[k], least);
    FOR (k, RIVALS) {
        const float excess = (risks[k] - least) / TEMPERATURE;
        risks[k] = expf(-MIN(excess, WORST_RISK));
    }
}

/* Leaves the chances at each sample, given the samples before it. */
static void forward(rival_fits *samples, ptrdiff_t length, const switch_rates *rates) {
    const float stay = 1 - sum_of(rates->to);
    float chances[RIVALS];
    FOR (k, RIVALS) chances[k] = rates->to[k];
    normalize(chances);
    FOR (i, length) {
        FOR (k, RIVALS) samples[i].weights[k] = chances[k];
        FOR (k, RIVALS) chances[k] *= samples[i].risks[k];
        normalize(chances);
        FOR (k, RIVALS) chances[k] = stay * chances[k] + rates->to[k];
    }
}

/* Leaves the chances given all samples. Returns Baum and Welch's new estimate of the rates. */
static switch_rates backward(rival_fits *samples, ptrdiff_t length, const switch_rates *rates) {
    const float stay = 1 - sum_of(rates->to);
    float later[RIVALS], switches[RIVALS], switched[RIVALS];
    FOR (k, RIVALS) {
        later[k] = 1;
        switches[k] = LEAST_SWITCHES;
    }
    for (ptrdiff_t i = length - 1; i >= 0; i--) {
        float *const weights = samples[i].weights;
        FOR (k, RIVALS) {
            later[k] *= samples[i].risks[k];
            weights[k] *= later[k];
        }
        const float factor = 1 / sum_of(weights);
        FOR (k, RIVALS) {
            weights[k] *= factor;
            switched[k] = factor * later[k] * rates->to[k];
            switches[k] += switched[k];
        }
        const float after_switch = sum_of(switched);
        FOR (k, RIVALS) later[k] = stay * factor * later[k] + after_switch;
    }
    switch_rates found;
    FOR (k, RIVALS) found.to[k] = switches[k] / (float)(length + 1);
    return found;
}

void burnish_weigh_rivals(rival_fits *samples, ptrdiff_t length) {
    FOR (i, length) to_likelihoods(samples[i].risks);
    switch_rates rates;
    FOR (k, RIVALS) rates.to[k] = FIRST_RATE / RIVALS;
    FOR (round, ROUNDS) {
        forward(samples, length, &rates);
        rates = backward(samples, length, &rates);
    }
}
