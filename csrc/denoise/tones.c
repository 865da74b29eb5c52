#include "denoise/tones.h"

enum { BLOCK = 16, BLOCKS_A_TONE = 32 };

static list block_means(call_scope *scope, burnish_volume image) {
    const ptrdiff_t down = image_rows(&image) / BLOCK;
    const ptrdiff_t across = (ptrdiff_t)image.width / BLOCK;
    const list means = {ZEROS(scope, double, (down * across)), down * across};
    if (!means.count) return means;
    double *const row = TAKE(scope, double, (across * BLOCK));
    FOR (y, down * BLOCK) {
        scope->kernels->read(image_run(&image, 0, y, 0, across * BLOCK), row);
        FOR (x, across) means.at[y / BLOCK * across + x] += mean_of(row + x * BLOCK, BLOCK) / BLOCK;
    }
    return means;
}

tone_bias burnish_tone_bias(call_scope *scope, burnish_volume estimate, burnish_volume noisy) {
    const list estimated = block_means(scope, estimate);
    const list observed = block_means(scope, noisy);
    tone_bias bias = {.count = MIN(estimated.count / BLOCKS_A_TONE, MOST_TONES)};
    if (bias.count < 2) return (tone_bias){.count = 1};
    const ptrdiff_t *order = burnish_order(scope, estimated.at, estimated.count);
    FOR (group, bias.count) {
        running_mean tone = {0}, error = {0}, squares = {0};
        FOR (k, estimated.count / bias.count + (group < estimated.count % bias.count)) {
            const ptrdiff_t i = *order++;
            add_to_mean(&tone, estimated.at[i], 1);
            add_to_mean(&error, observed.at[i] - estimated.at[i], 1);
            add_to_mean(&squares, squared(observed.at[i] - estimated.at[i]), 1);
        }
        /* A difference within twice its standard error is chance. */
        const double mean = mean_so_far(error);
        const double variance = (mean_so_far(squares) - mean * mean) / tone.weight;
        bias.tones[group] = fmax(mean_so_far(tone), group ? bias.tones[group - 1] : -INFINITY);
        bias.errors[group] = mean * saturate(1 - 4 * variance / (mean * mean + 1e-30), 0, 1);
    }
    return bias;
}
