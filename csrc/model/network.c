#include "model/network.h"

#include "model/weights.h"

/* The columns of a block's heads. */
enum { LEVEL = 0, LEVEL_WEIGHT = COLORS, POOL_WEIGHT = 2 * COLORS, BAND_WEIGHT = 3 * COLORS };
enum { HIDDEN_STRIDE = WIDTH + HEADS }; /* With room for what the first fit tells a block. */
static const float RECTIFIED = 0, LINEAR = -INFINITY;

typedef struct {
    float changes[COLORS][BAND_COUNT], offsets[COLORS], verdicts[VERDICTS], ridges[2];
    float doubt, for_fitting[3];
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
    const observation *seen;
    const level_terms *terms;
    ptrdiff_t rows; /* The blocks, rounded up to a multiple of 4. */
    matrix hidden, spare, heads;
    float *levels;  /* [channel][block] */
    float *weights; /* [head][block], each row adding up to 1. */
} pass;

static layer next_layer(const float **weights, ptrdiff_t inputs, ptrdiff_t outputs) {
    const layer l = {*weights, *weights + inputs * outputs, inputs, outputs};
    *weights = l.bias + outputs;
    return l;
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

static void apply_to_one(const pass *p, const layer *l, const float *from, float least, float *to) {
    p->kernels->apply(l, (matrix){(float *)from, 0}, 4, least, (matrix){to, 0});
}

static void apply_to_blocks(const pass *p, const layer *l, matrix from, float least, matrix to) {
    p->kernels->apply(l, from, p->rows, least, to);
}

/* A rectified layer over the blocks, to whose bias `shift` adds what it makes of the `whole`. */
static void apply_with(const pass *p, layer l, const layer *shift, const float *whole, matrix from,
                       matrix to) {
    float bias[WIDTH];
    apply_to_one(p, shift, whole, LINEAR, bias);
    FOR (k, WIDTH) bias[k] += l.bias[k];
    l.bias = bias;
    apply_to_blocks(p, &l, from, RECTIFIED, to);
}

static float *weights_of(const pass *p, ptrdiff_t head) {
    return p->weights + head * p->seen->count;
}

static const float *bands_of(const block_features *block, ptrdiff_t opponent) {
    return opponent ? block->color.bands[opponent - 1] : block->gray.bands;
}

static float soft_bound(float x, float bound) {
    return bound * (1 - 2 / (expf(fminf(2 * x / bound, 80)) + 1));
}

static void weigh_blocks(const pass *p, ptrdiff_t first_head, ptrdiff_t heads) {
    for (ptrdiff_t head = first_head; head < first_head + heads; head++) {
        float *const weights = weights_of(p, head);
        double sum = 0;
        FOR (i, p->seen->count) {
            weights[i] = expf(soft_bound(p->heads.values[i * HEADS + head], 6));
            sum += weights[i];
        }
        FOR (i, p->seen->count) weights[i] *= (float)(1 / sum);
    }
}

/* Correct each block's levels, weigh the blocks, and pool what they hold. */
static void read_heads(const pass *p, const layer *l, float pooled[POOLS][WIDTH]) {
    const observation *const seen = p->seen;
    apply_to_blocks(p, l, p->hidden, LINEAR, p->heads);
    FOR (c, seen->channels)
        FOR (i, seen->count)
            p->levels[c * seen->count + i] += 2 * p->heads.values[i * HEADS + LEVEL + c];
    weigh_blocks(p, LEVEL_WEIGHT, seen->channels);
    weigh_blocks(p, POOL_WEIGHT, POOLS);
    FOR (pool, POOLS) {
        const float *const weights = weights_of(p, POOL_WEIGHT + pool);
        float sums[WIDTH] = {0};
        FOR (i, seen->count)
            FOR (k, WIDTH) sums[k] += weights[i] * p->hidden.values[i * HIDDEN_STRIDE + k];
        memcpy(pooled[pool], sums, sizeof sums);
    }
}

static level_fit fit_levels(const pass *p, fit_freedom freedom) {
    return burnish_fit_levels(p->seen, p->terms, p->levels, weights_of(p, LEVEL_WEIGHT), freedom);
}

/* For each channel: how far the block lies from the fit, and the fit's two parts. */
static void tell_blocks(const pass *p, const level_fit *fit) {
    const ptrdiff_t count = p->seen->count;
    FOR (c, p->seen->channels) {
        float *const first = p->hidden.values + WIDTH + 3 * c;
        double usual = 0;
        FOR (i, count) {
            float *const to = first + i * HIDDEN_STRIDE;
            to[1] = (float)sum_of_terms(fit->curves[c], p->terms[i].by_tone[c], TONE_TERMS);
            to[2] = (float)sum_of_terms(fit->map, p->terms[i].by_place, MAP_TERMS);
            to[0] = soft_bound(p->levels[c * count + i] - to[1] - to[2], 2);
            usual += weights_of(p, LEVEL_WEIGHT + c)[i] * to[1];
        }
        FOR (i, count) first[i * HIDDEN_STRIDE + 1] -= (float)usual;
    }
}

static void first_look(const pass *p, float *context) {
    const observation *const seen = p->seen;
    layer embed = p->net.embed;
    if (seen->channels == 1) embed.inputs = GRAY_FEATURES;
    apply_with(p, embed, &p->net.from_whole, (const float *)&seen->whole,
               (matrix){(float *)seen->blocks, BLOCK_FEATURES}, p->spare);
    apply_to_blocks(p, &p->net.mix, p->spare, RECTIFIED, p->hidden);
    FOR (c, seen->channels)
        FOR (i, seen->count) {
            const float *const rings =
                c ? seen->blocks[i].color.rings[c - 1] : seen->blocks[i].gray.rings;
            p->levels[c * seen->count + i] = 1.5f * (rings[1] + rings[2]);
        }
    struct {
        float pooled[POOLS][WIDTH];
        whole_features whole;
    } inputs = {.whole = seen->whole};
    read_heads(p, &p->net.first_heads, inputs.pooled);
    apply_to_one(p, &p->net.first_context, (const float *)&inputs, RECTIFIED, context);
    const level_fit fit = fit_levels(p, (fit_freedom){{1, 1}, {1, 1}});
    tell_blocks(p, &fit);
}

/* The weighted mean of what each band holds above its block's level. */
static void pool_spectrum(const pass *p, double spectrum[COLORS][BAND_COUNT]) {
    const observation *const seen = p->seen;
    weigh_blocks(p, BAND_WEIGHT, seen->channels);
    FOR (i, seen->count) {
        float level = 0;
        FOR (c, seen->channels) level += p->levels[c * seen->count + i] / (float)seen->channels;
        FOR (o, seen->channels) {
            const float weight = weights_of(p, BAND_WEIGHT + o)[i];
            const float *const bands = bands_of(seen->blocks + i, o);
            FOR (k, BAND_COUNT) spectrum[o][k] += weight * (3 * bands[k] - level);
        }
    }
}

static void second_look(const pass *p, float *context, double spectrum[COLORS][BAND_COUNT]) {
    apply_with(p, p->net.revisit, &p->net.from_context, context, p->hidden, p->spare);
    apply_to_blocks(p, &p->net.deepen, p->spare, RECTIFIED, p->hidden);
    FOR (i, p->rows)
        FOR (k, WIDTH) p->hidden.values[i * HIDDEN_STRIDE + k] += p->spare.values[i * WIDTH + k];
    struct {
        float pooled[POOLS][WIDTH], context[CONTEXT], evidence[COLORS][BAND_COUNT];
    } inputs;
    read_heads(p, &p->net.second_heads, inputs.pooled);
    memcpy(inputs.context, context, sizeof inputs.context);
    pool_spectrum(p, spectrum);
    FOR (o, COLORS)
        FOR (k, BAND_COUNT) inputs.evidence[o][k] = (float)spectrum[o][k] / 2;
    float more[CONTEXT];
    apply_to_one(p, &p->net.second_context, (const float *)&inputs, RECTIFIED, context);
    apply_to_one(p, &p->net.third_context, context, RECTIFIED, more);
    FOR (k, CONTEXT) context[k] += more[k];
}

static void take_as_certain(burnish_noise_kind wanted, judgment *j) {
    if (wanted == BURNISH_NOISE_AUTO) return;
    double *const chances = j->chances;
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
    j->doubt = 0;
    j->strength = fmax(j->strength, 1);
}

static judgment judge(const pass *p, const float *context, const raw_answers *raw) {
    float hidden[CONTEXT], strength[HEADS];
    apply_to_one(p, &p->net.weigh_up, context, RECTIFIED, hidden);
    apply_to_one(p, &p->net.strength, hidden, LINEAR, strength);
    judgment j = {.doubt = fmax(raw->doubt, 0), .strength = saturate(1 + strength[0], 0, 2)};
    FOR (v, VERDICTS) j.chances[v] = 1 / (1 + exp(fmin(-3.0 * raw->verdicts[v], 100)));
    return j;
}

answer burnish_ask_network(call_scope *scope, const observation *seen, burnish_noise_kind wanted) {
    const memory_mark mark = scope->memory;
    const ptrdiff_t rows = ceil_div(seen->count, 4) * 4;
    const pass p = {scope,
                    PICK_KERNELS(burnish_model_kernels, burnish_team_isa(scope->crew)),
                    unpacked(scope),
                    seen,
                    burnish_level_terms(scope, seen),
                    rows,
                    .hidden = {ZEROS(scope, float, rows *HIDDEN_STRIDE), HIDDEN_STRIDE},
                    .spare = {TAKE(scope, float, rows *WIDTH), WIDTH},
                    .heads = {TAKE(scope, float, rows *HEADS), HEADS},
                    .levels = TAKE(scope, float, COLORS * seen->count),
                    .weights = TAKE(scope, float, HEADS * seen->count)};
    answer a = {0};
    float context[CONTEXT];
    first_look(&p, context);
    second_look(&p, context, a.spectrum);

    raw_answers raw;
    apply_to_one(&p, &p.net.answers, context, LINEAR, (float *)&raw);
    a.judged = judge(&p, context, &raw);
    take_as_certain(wanted, &a.judged);
    a.levels =
        fit_levels(&p, (fit_freedom){{2 * raw.ridges[0], 2 * raw.ridges[1]},
                                     {gate(&a.judged, HAS_CURVE), gate(&a.judged, HAS_MAP)}});
    FOR (c, seen->channels) {
        a.levels.curves[c][0] += raw.offsets[c];
        FOR (k, BAND_COUNT)
            a.spectrum[c][k] =
                (a.spectrum[c][k] + raw.changes[c][k]) * gate(&a.judged, HAS_SPECTRUM);
    }
    burnish_release_to(scope, mark);
    return a;
}
