/* The network that judges how much of what is seen is noise. fitting/network.py is its twin. */
#ifndef BURNISH_MODEL_NETWORK_H
#define BURNISH_MODEL_NETWORK_H

#include "model/levels.h"

typedef enum {
    HAS_NOISE,
    HAS_SPECTRUM, /* It is not white, or channels share it. */
    HAS_CURVE,
    HAS_MAP,
    IS_LINE, /* Its variance is linear in the tone, as that of photons is. */
    IS_SPECKLE,
    IS_AMPLITUDE,
    HAS_TONE_CURVE,
    IS_CLIPPED,
    HAS_IMPULSES,
    IS_JPEG, /* Blocks and ringing are most of it. */
    HAS_OUTLIERS,
    VERDICTS
} verdict;

typedef struct {
    double chances[VERDICTS];
    double uncertainty; /* The error to expect in the logarithm of the variance. */
    double strength;    /* The factor on sigma at which the denoiser does best. */
} judgment;

/* The power of a band is exp(curve + map + spectrum), in the observation's unit. */
typedef struct {
    judgment judged;
    level_fit levels;
    double spectrum[COLORS][BAND_COUNT]; /* Of brightness and the color differences. */
} network_answer;

/* 0 or 1 unless the verdict is close, so that a small change of a picture flips nothing. */
static inline double gate(const judgment *judged, verdict question) {
    return ramp(judged->chances[question], 0.25, 0.75);
}

static inline bool is_likely(const judgment *judged, verdict question) {
    return judged->chances[question] > 0.5;
}

/* `observed` has a block at least. What a `wanted` kind implies is taken as certain. */
network_answer burnish_ask_network(call_scope *scope, const observation *observed,
                                   burnish_noise_kind wanted);

#endif
