#include "estimate/survey.h"

enum { BLOCK = 8, SIGNAL_BLOCK = 32, MOST_LEVELS = 2048 };

/* Float32 then holds the squares of differences from the whole range down to 1e-30 of it. */
static const double GAIN = 0x1p40;
static const double QUIET = 1.0 / 25; /* Of the noise's variance. */

static block_facts transformed(const survey *v, const surveyed *b, float *cosines) {
    double values[MAX_BLOCK];
    float departures[MAX_BLOCK];
    v->kernels->gather(&v->plane, b->channel, b->y, b->x, v->basis.height, v->basis.width, values);
    const block_facts facts =
        v->kernels->depart(values, v->area, v->scale, GAIN / v->span, v->ends, departures);
    v->kernels->transform(&v->basis, departures, v->basis.width, cosines);
    return facts;
}

typedef struct {
    const survey *v;
    cosine_groups halves;
} surveying;

static void survey_blocks(const void *job, ptrdiff_t first, ptrdiff_t end, void *scratch) {
    (void)scratch;
    const surveying *const j = job;
    const survey *const v = j->v;
    const double to_mean = 1 / (GAIN * sqrt(v->area));
    float cosines[MAX_BLOCK] = {0}, powers[2];
    for (surveyed *b = v->blocks + first; b < v->blocks + end; b++) {
        const block_facts facts = transformed(v, b, cosines);
        v->kernels->powers(&j->halves, cosines, powers);
        b->repeats = (uint8_t)facts.repeats, b->at_ends = (uint8_t)facts.at_ends;
        b->mean = normalized(v, facts.first) + cosines[0] * to_mean;
        b->range = facts.range / GAIN;
        b->coarse = powers[0] / (GAIN * GAIN), b->fine = powers[1] / (GAIN * GAIN);
    }
}

static void order_cosines(call_scope *scope, survey *v, cosine_groups *halves) {
    const int height = v->basis.height, width = v->basis.width, runs = (v->area + 7) / 8;
    double frequencies[MAX_BLOCK];
    FOR (i, v->area)
        frequencies[i] =
            squared((double)(i / width * width)) + squared((double)(i % width * height));
    const ptrdiff_t *const order = burnish_order(scope, frequencies, v->area);
    v->split = (v->area - 1) * 5 / 8;
    *halves = (cosine_groups){2, {0, runs, 2 * runs}};
    FOR (i, 2 * runs) halves->places[i] = (int)(i % runs * 8);
    FOR (i, v->area - 1) {
        const int place = v->rising[i] = (uint8_t)order[i + 1], is_fine = i >= v->split;
        halves->weights[is_fine * runs + place / 8][place % 8] =
            1.0f / (float)(is_fine ? v->area - 1 - v->split : v->split);
    }
}

survey burnish_survey_at(call_scope *scope, burnish_volume plane, int height, int width,
                         ptrdiff_t down, ptrdiff_t across) {
    survey v = {plane, scope->kernels, .basis = burnish_block_basis(scope, height, width),
                .area = height * width};
    burnish_ends(scope, plane, v.ends);
    if (v.ends[0] > v.ends[1]) v.ends[0] = v.ends[1] = 0;
    int exponent; /* A power of two keeps the span finite, and out of the subnormal numbers. */
    frexp(fmax(-v.ends[0], v.ends[1]), &exponent);
    v.scale = ldexp(1, -CLAMP(exponent, -1020, 1020));
    v.span = or_else(v.ends[1] * v.scale - v.ends[0] * v.scale, 1);

    const ptrdiff_t rows = (ptrdiff_t)plane.height - height + 1,
                    columns = (ptrdiff_t)plane.width - width + 1;
    v.blocks = TAKE(scope, surveyed,
                    ceil_div(rows, down) * ceil_div(columns, across) * (ptrdiff_t)plane.channels);
    for (ptrdiff_t y = 0; y < rows; y += down)
        for (ptrdiff_t x = 0; x < columns; x += across)
            FOR (c, plane.channels)
                v.blocks[v.count++] = (surveyed){(int32_t)y, (int32_t)x, (int32_t)c};
    surveying job = {&v};
    order_cosines(scope, &v, &job.halves);
    burnish_for_ranges(scope, survey_blocks, &job, v.count, 2048, 0);
    ptrdiff_t whole = 0;
    FOR (i, v.count)
        if (!isnan(v.blocks[i].mean)) v.blocks[whole++] = v.blocks[i];
    v.count = whole;
    return v;
}

survey burnish_survey(call_scope *scope, burnish_volume plane, ptrdiff_t most) {
    const size_t side = is_line(&plane) ? SIGNAL_BLOCK : BLOCK;
    const size_t height = MIN(plane.height, side), width = MIN(plane.width, side);
    const double rows = (double)(plane.height - height + 1),
                 columns = (double)(plane.width - width + 1);
    const double surplus = rows * columns * (double)plane.channels / (double)most;
    const double down = fmax(fmax(fmin(ceil(sqrt(surplus)), rows), ceil(surplus / columns)), 2);
    return burnish_survey_at(scope, plane, (int)height, (int)width, (ptrdiff_t)down,
                             (ptrdiff_t)fmax(ceil(surplus / down), 2));
}

void burnish_block_values(const survey *v, const surveyed *b, double *to) {
    v->kernels->gather(&v->plane, b->channel, b->y, b->x, v->basis.height, v->basis.width, to);
    const double scale = v->scale, low = v->ends[0] * scale, range = v->span;
    FOR (i, v->area) to[i] = (to[i] * scale - low) / range;
}

void burnish_push_cosines(const survey *v, const surveyed *block, int first, int end, list *sizes) {
    float cosines[MAX_BLOCK];
    transformed(v, block, cosines);
    for (int i = first; i < end; i++) push(sizes, fabsf(cosines[v->rising[i]]) / GAIN);
}

static double lattice_step(list values) {
    double gap = 1;
    FOR (i, values.count - 1) gap = fmin(gap, values.at[i + 1] - values.at[i]);
    if (!values.count || gap < 1e-5) return 0;
    const double steps = round(1 / gap);
    FOR (i, values.count)
        if (fabs(values.at[i] * steps - round(values.at[i] * steps)) >= 0.02) return 0;
    return 1 / steps;
}

void burnish_find_step(call_scope *scope, survey *v) {
    const memory_mark mark = scope->memory;
    /* A few blocks show that most float images lie on none. */
    for (ptrdiff_t most = 64; most <= 1024; most *= 16) {
        list values = empty_list(scope, most * v->area + 2);
        for (ptrdiff_t i = 0; i < v->count; i += thinning(v, most), values.count += v->area)
            burnish_block_values(v, v->blocks + i, values.at + values.count);
        push(&values, 0), push(&values, 1);
        values = burnish_distinct(scope, values, MOST_LEVELS);
        v->step = lattice_step(values);
        if (!values.count) break;
    }
    burnish_release_to(scope, mark);
}

/* Of the calmest line of a block, as a variance. */
static double roughness_of(const survey *v, const surveyed *b) {
    const int height = v->basis.height, width = v->basis.width;
    if (MIN(height, width) < 3) return INFINITY;
    double values[MAX_BLOCK], least = INFINITY;
    burnish_block_values(v, b, values);
    FOR (axis, 2) {
        const int lines = axis ? width : height, length = axis ? height : width;
        const int along = axis ? width : 1, apart = axis ? 1 : width;
        FOR (line, lines) {
            const double *const at = values + line * apart;
            double sum = 0;
            FOR (i, length - 2)
                sum += squared(at[i * along] - 2 * at[(i + 1) * along] + at[(i + 2) * along]);
            least = fmin(least, sum / (6.0 * (length - 2)));
        }
    }
    return least;
}

static bool is_white(const surveyed *b) { return b->coarse < 1.4 * b->fine; }

void burnish_drop_silence(call_scope *scope, survey *v) {
    /* Dim areas of photon noise are quiet too, but white. */
    list white = empty_list(scope, v->count);
    FOR (i, v->count)
        if (is_white(v->blocks + i)) push(&white, v->blocks[i].fine);
    if ((double)white.count < fmax(0.08 * (double)v->count, 8)) return;
    const double level = burnish_quantile(white, 0.25);
    double quiet[2] = {0}, loud = 0; /* The quiet ones by whether they are white. */
    FOR (i, v->count) {
        if (v->blocks[i].fine < QUIET * level) quiet[is_white(v->blocks + i)]++;
        loud += v->blocks[i].fine > 0.4 * level;
    }
    const bool is_apart = (double)v->count - quiet[0] - quiet[1] - loud < 0.35 * loud;
    if (!is_apart || quiet[0] <= 2 * quiet[1]) return;
    surveyed *const kept = TAKE(scope, surveyed, v->count);
    ptrdiff_t count = 0;
    for (const surveyed *b = v->blocks; b < v->blocks + v->count; b++)
        if (b->fine >= QUIET * level && roughness_of(v, b) > QUIET / 2 * level) kept[count++] = *b;
    if ((double)count <= 0.5 * loud) return; /* Sparse counts have empty lines nearly everywhere. */
    v->blocks = kept;
    v->count = count;
}
