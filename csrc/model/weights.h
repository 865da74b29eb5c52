/* The layers of the noise model, in the order of weights.bin, which `make fit` writes. Each has a
 * row for each input, and then its bias. */
#ifndef BURNISH_MODEL_WEIGHTS_H
#define BURNISH_MODEL_WEIGHTS_H

#include "model/features.h"

enum { WIDTH = 96, CONTEXT = 128, POOLS = 3, HEADS = 16, FIT_FEATURES = 3 * COLORS, ANSWERS = 96 };

/* LAYER(name, inputs, outputs) */
#define LAYERS(LAYER)                                                                              \
    LAYER(from_whole, WHOLE_FEATURES, WIDTH)                                                       \
    LAYER(embed, BLOCK_FEATURES, WIDTH)                                                            \
    LAYER(mix, WIDTH, WIDTH)                                                                       \
    LAYER(first_heads, WIDTH, HEADS)                                                               \
    LAYER(first_context, POOLS *WIDTH + WHOLE_FEATURES, CONTEXT)                                   \
    LAYER(from_context, CONTEXT, WIDTH)                                                            \
    LAYER(revisit, WIDTH + FIT_FEATURES, WIDTH)                                                    \
    LAYER(deepen, WIDTH, WIDTH)                                                                    \
    LAYER(second_heads, WIDTH, HEADS)                                                              \
    LAYER(second_context, POOLS *WIDTH + CONTEXT + COLORS * BAND_COUNT, CONTEXT)                   \
    LAYER(third_context, CONTEXT, CONTEXT)                                                         \
    LAYER(answers, CONTEXT, ANSWERS)                                                               \
    LAYER(weigh_up, CONTEXT, 32)                                                                   \
    LAYER(strength, 32, HEADS)

#define PLUS_SIZE(name, inputs, outputs) +((inputs) + 1) * (outputs)
enum { WEIGHT_COUNT = LAYERS(PLUS_SIZE) };

#define WEIGHT_STEP (1.0f / 4096)
extern const int16_t burnish_model_weights[WEIGHT_COUNT];

#endif
