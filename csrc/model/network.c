#include "model/network.h"

#include "model/weights.h"

/* The columns of a block's heads. */
enum { LEVEL = 0, LEVEL_WEIGHT = COLORS, POOL_WEIGHT = 2 * COLORS, BAND_WEIGHT = 3 * COLORS };
enum { HIDDEN_STRIDE = WIDTH + HEADS }; /* With room for what the first fit tells a block. */
static const float RECTIFIED = 0, LINEAR = -INFINITY;

typedef struct {
    float changes[COLORS][BAND_COUNT], offsets[COLORS], verdicts[VERDICTS], ridges[2];
    float uncertainty, for_fitting[3];
} raw_answers;
_Static_assert(sizeof(raw_answers) == ANSWERS * sizeof(float), "the layer's outputs");

#define DECLARE_LAYER(name, inputs, outputs) layer name;
typedef struct {
    LAYERS(DECLARE_LAYER)
} layers;

typedef struct {
    call_scope *scope;
    const model_kernels *kernels;
    layers net;
    const observation *observed;
    const level_terms *terms;
    ptrdiff_t rows; /* The blocks, rounded up to a multiple of 4. */
    matrix hidden, spare, heads;
    float *levels;  /* [channel][block] */
    float *weights; /* [head][block], each row adding up to 1. */
} forward_pass;

static layer next_layer(const float **weights, ptrdiff_t inputs, ptrdiff_t outputs) {
    const layer dense = {*weights, *weights + inputs * outputs, inputs, outputs};
    *weights = dense.bias + outputs;
    return dense;
}

static layers unpacked(call_scope *scope) {
    float *const all = TAKE(scope, float, WEIGHT_COUNT);
    FOR (i, WEIGHT_COUNT) all[i] = burnish_model_weights[i] * WEIGHT_STEP;
    const float *next = all;
    layers net;
#define TAKE_LAYER(name, inputs, outputs) net.name = next_layer(&next, inputs, outputs);
    LAYERS(TAKE_LAYER)
    return net;
}

static void apply_to_one(const forward_pass *pass, const layer *dense, const float *from,
                         float least, float *to) {
    pass->kernels->apply(dense, (matrix){(float *)from, 0}, 4, least, (matrix){to, 0});
}

static void apply_to_blocks(const forward_pass *pass, const layer *dense, matrix from, float least,
                            matrix to) {
    pass->kernels->apply(dense, from, pass->rows, least, to);
}

/* A rectified layer over the blocks, to whose bias `shift` adds what it makes of the `whole`. */
static void apply_with(const forward_pass *pass, layer dense, const layer *shift,
                       const float *whole, matrix from, matrix to) {
    float bias[WIDTH];
    apply_to_one(pass, shift, whole, LINEAR, bias);
    FOR (k, WIDTH) bias[k] += dense.bias[k];
    dense.bias = bias;
    apply_to_blocks(pass, &dense, from, RECTIFIED, to);
}

static float *weights_of(const forward_pass *pass, ptrdiff_t head) {
    return pass->weights + head * pass->observed->count;
}

static const float *bands_of(const block_features *block, ptrdiff_t opponent) {
    return opponent ? block->color.bands[opponent - 1] : block->gray.bands;
}

static float soft_bound(float x, float bound) {
    return bound * (1 - 2 / (expf(fminf(2 * x / bound, 80)) + 1));
}

static void weigh_blocks(const forward_pass *pass, ptrdiff_t first_head, ptrdiff_t heads) {
    for (ptrdiff_t head = first_head; head < first_head + heads; head++) {
        float *const weights = weights_of(pass, head);
        double sum = 0;
        FOR (i, pass->observed->count) {
            weights[i] = expf(soft_bound(pass->heads.values[i * HEADS + head], 6));
            sum += weights[i];
        }
        FOR (i, pass->observed->count) weights[i] *= (float)(1 / sum);
    }
}

/* Correct each block's levels, weigh the blocks, and pool what they hold. */
static void read_heads(const forward_pass *pass, const layer *dense, float pooled[POOLS][WIDTH]) {
    const observation *const observed = pass->observed;
    apply_to_blocks(pass, dense, pass->hidden, LINEAR, pass->heads);
    FOR (c, observed->channels)
        FOR (i, observed->count)
            pass->levels[c * observed->count + i] += 2 * pass->heads.values[i * HEADS + LEVEL + c];
    weigh_blocks(pass, LEVEL_WEIGHT, observed->channels);
    weigh_blocks(pass, POOL_WEIGHT, POOLS);
    FOR (pool, POOLS) {
        const float *const weights = weights_of(pass, POOL_WEIGHT + pool);
        float sums[WIDTH] = {0};
        FOR (i, observed->count)
            FOR (k, WIDTH) sums[k] += weights[i] * pass->hidden.values[i * HIDDEN_STRIDE + k];
        memcpy(pooled[pool], sums, sizeof sums);
    }
}

static level_fit fit_levels(const forward_pass *pass, fit_freedom freedom) {
    return burnish_fit_levels(pass->observed, pass->terms, pass->levels,
                              weights_of(pass, LEVEL_WEIGHT), freedom);
}

/* For each channel: how far the block lies from the fit, and the fit's two parts. */
static void tell_blocks(const forward_pass *pass, const level_fit *fit) {
    const ptrdiff_t count = pass->observed->count;
    FOR (c, pass->observed->channels) {
        float *const first = pass->hidden.values + WIDTH + 3 * c;
        double usual = 0;
        FOR (i, count) {
            float *const to = first + i * HIDDEN_STRIDE;
            to[1] = (float)sum_of_terms(fit->curves[c], pass->terms[i].by_tone[c], TONE_TERMS);
            to[2] = (float)sum_of_terms(fit->map, pass->terms[i].by_place, MAP_TERMS);
            to[0] = soft_bound(pass->levels[c * count + i] - to[1] - to[2], 2);
            usual += weights_of(pass, LEVEL_WEIGHT + c)[i] * to[1];
        }
        FOR (i, count) first[i * HIDDEN_STRIDE + 1] -= (float)usual;
    }
}

static void first_look(const forward_pass *pass, float *context) {
    const observation *const observed = pass->observed;
    layer embed = pass->net.embed;
    if (observed->channels == 1) embed.inputs = GRAY_FEATURES;
    apply_with(pass, embed, &pass->net.from_whole, (const float *)&observed->whole,
               (matrix){(float *)observed->blocks, BLOCK_FEATURES}, pass->spare);
    apply_to_blocks(pass, &pass->net.mix, pass->spare, RECTIFIED, pass->hidden);
    FOR (c, observed->channels)
        FOR (i, observed->count) {
            const float *const rings =
                c ? observed->blocks[i].color.rings[c - 1] : observed->blocks[i].gray.rings;
            pass->levels[c * observed->count + i] = 1.5f * (rings[1] + rings[2]);
        }
    struct {
        float pooled[POOLS][WIDTH];
        whole_features whole;
    } inputs = {.whole = observed->whole};
    read_heads(pass, &pass->net.first_heads, inputs.pooled);
    apply_to_one(pass, &pass->net.first_context, (const float *)&inputs, RECTIFIED, context);
    const level_fit fit = fit_levels(pass, (fit_freedom){{1, 1}, {1, 1}});
    tell_blocks(pass, &fit);
}

/* The weighted mean of what each band holds above its block's level. */
static void pool_spectrum(const forward_pass *pass, double spectrum[COLORS][BAND_COUNT]) {
    const observation *const observed = pass->observed;
    weigh_blocks(pass, BAND_WEIGHT, observed->channels);
    FOR (i, observed->count) {
        float level = 0;
        FOR (c, observed->channels)
            level += pass->levels[c * observed->count + i] / (float)observed->channels;
        FOR (o, observed->channels) {
            const float weight = weights_of(pass, BAND_WEIGHT + o)[i];
            const float *const bands = bands_of(observed->blocks + i, o);
            FOR (k, BAND_COUNT) spectrum[o][k] += weight * (3 * bands[k] - level);
        }
    }
}

static void second_look(const forward_pass *pass, float *context,
                        double spectrum[COLORS][BAND_COUNT]) {
    apply_with(pass, pass->net.revisit, &pass->net.from_context, context, pass->hidden,
               pass->spare);
    apply_to_blocks(pass, &pass->net.deepen, pass->spare, RECTIFIED, pass->hidden);
    FOR (i, pass->rows)
        FOR (k, WIDTH)
            pass->hidden.values[i * HIDDEN_STRIDE + k] += pass->spare.values[i * WIDTH + k];
    struct {
        float pooled[POOLS][WIDTH], context[CONTEXT], evidence[COLORS][BAND_COUNT];
    } inputs;
    read_heads(pass, &pass->net.second_heads, inputs.pooled);
    memcpy(inputs.context, context, sizeof inputs.context);
    pool_spectrum(pass, spectrum);
    FOR (o, COLORS)
        FOR (k, BAND_COUNT) inputs.evidence[o][k] = (float)spectrum[o][k] / 2;
    float more[CONTEXT];
    apply_to_one(pass, &pass->net.second_context, (const float *)&inputs, RECTIFIED, context);
    apply_to_one(pass, &pass->net.third_context, context, RECTIFIED, more);
    FOR (k, CONTEXT) context[k] += more[k];
}

static void take_as_certain(burnish_noise_kind wanted, judgment *judged) {
    if (wanted == BURNISH_NOISE_AUTO) return;
    double *const chances = judged->chances;
    chances[HAS_NOISE] = 1;
    chances[HAS_IMPULSES] = chances[HAS_OUTLIERS] = chances[IS_JPEG] = 0;
    chances[IS_LINE] = wanted == BURNISH_NOISE_POISSON;
    chances[IS_SPECKLE] = wanted == BURNISH_NOISE_SPECKLE;
    if (wanted == BURNISH_NOISE_GAUSSIAN) {
        chances[HAS_SPECTRUM] = chances[HAS_CURVE] = chances[HAS_MAP] = 0;
        chances[HAS_TONE_CURVE] = 0;
    } else if (wanted == BURNISH_NOISE_CORRELATED) {
        chances[HAS_SPECTRUM] = 1;
    } else {
        chances[HAS_CURVE] = 1;
        chances[HAS_MAP] = chances[HAS_TONE_CURVE] = 0;
    }
    judged->uncertainty = 0;
    judged->strength = fmax(judged->strength, 1);
}

static judgment judge(const forward_pass *pass, const float *context, const raw_answers *raw) {
    float hidden[CONTEXT], strength[HEADS];
    apply_to_one(pass, &pass->net.weigh_up, context, RECTIFIED, hidden);
    apply_to_one(pass, &pass->net.strength, hidden, LINEAR, strength);
    judgment judged = {.uncertainty = fmax(raw->uncertainty, 0),
                       .strength = saturate(1 + strength[0], 0, 2)};
    FOR (v, VERDICTS) judged.chances[v] = 1 / (1 + exp(fmin(-3.0 * raw->verdicts[v], 100)));
    return judged;
}

network_answer burnish_ask_network(call_scope *scope, const observation *observed,
                                   burnish_noise_kind wanted) {
    const memory_mark mark = scope->memory;
    const ptrdiff_t rows = ceil_div(observed->count, 4) * 4;
    const forward_pass pass = {scope,
                               PICK_KERNELS(burnish_model_kernels, burnish_team_isa(scope->crew)),
                               unpacked(scope),
                               observed,
                               burnish_level_terms(scope, observed),
                               rows,
                               .hidden = {ZEROS(scope, float, rows *HIDDEN_STRIDE), HIDDEN_STRIDE},
                               .spare = {TAKE(scope, float, rows *WIDTH), WIDTH},
                               .heads = {TAKE(scope, float, rows *HEADS), HEADS},
                               .levels = TAKE(scope, float, COLORS * observed->count),
                               .weights = TAKE(scope, float, HEADS * observed->count)};
    network_answer answer = {0};
    float context[CONTEXT];
    first_look(&pass, context);
    second_look(&pass, context, answer.spectrum);

    raw_answers raw;
    apply_to_one(&pass, &pass.net.answers, context, LINEAR, (float *)&raw);
    answer.judged = judge(&pass, context, &raw);
    take_as_certain(wanted, &answer.judged);
    answer.levels = fit_levels(
        &pass, (fit_freedom){{2 * raw.ridges[0], 2 * raw.ridges[1]},
                             {gate(&answer.judged, HAS_CURVE), gate(&answer.judged, HAS_MAP)}});
    FOR (c, observed->channels) {
        answer.levels.curves[c][0] += raw.offsets[c];
        FOR (k, BAND_COUNT)
            answer.spectrum[c][k] =
                (answer.spectrum[c][k] + raw.changes[c][k]) * gate(&answer.judged, HAS_SPECTRUM);
    }
    burnish_release_to(scope, mark);
    return answer;
}
