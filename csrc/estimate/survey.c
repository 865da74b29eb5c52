#include "estimate/survey.h"

enum { BLOCK = 8, SIGNAL_BLOCK = 32, MOST_LEVELS = 2048 };

/* Float32 then holds the squares of differences from the whole range down to 1e-30 of it. */
static const double GAIN = 0x1p40;
static const double QUIET = 1.0 / 25; /* Of the noise's variance. */

static block_facts transformed(const block_survey *survey, const block_summary *block,
                               float *cosines) {
    double values[MAX_BLOCK];
    float departures[MAX_BLOCK];
    survey->kernels->gather(&survey->plane, block->channel, block->y, block->x,
                            survey->basis.height, survey->basis.width, values);
    const block_facts facts = survey->kernels->depart(
        values, survey->area, survey->scale, GAIN / survey->span, survey->ends, departures);
    survey->kernels->transform(&survey->basis, departures, survey->basis.width, cosines);
    return facts;
}

typedef struct {
    const block_survey *survey;
    cosine_groups halves;
} surveying;

static void survey_blocks(const void *job, ptrdiff_t first, ptrdiff_t end, void *scratch) {
    (void)scratch;
    const surveying *const work = job;
    const block_survey *const survey = work->survey;
    const double to_mean = 1 / (GAIN * sqrt(survey->area));
    float cosines[MAX_BLOCK] = {0}, powers[2];
    for (block_summary *block = survey->blocks + first; block < survey->blocks + end; block++) {
        const block_facts facts = transformed(survey, block, cosines);
        survey->kernels->powers(&work->halves, cosines, powers);
        block->repeats = (uint8_t)facts.repeats;
        block->at_ends = (uint8_t)facts.at_ends;
        block->mean = normalized(survey, facts.first) + cosines[0] * to_mean;
        block->range = facts.range / GAIN;
        block->coarse = powers[0] / (GAIN * GAIN);
        block->fine = powers[1] / (GAIN * GAIN);
    }
}

static void order_cosines(call_scope *scope, block_survey *survey, cosine_groups *halves) {
    const int height = survey->basis.height;
    const int width = survey->basis.width;
    const int runs = (survey->area + 7) / 8;
    double frequencies[MAX_BLOCK];
    FOR (i, survey->area)
        frequencies[i] =
            squared((double)(i / width * width)) + squared((double)(i % width * height));
    const ptrdiff_t *const order = burnish_order(scope, frequencies, survey->area);
    survey->split = (survey->area - 1) * 5 / 8;
    *halves = (cosine_groups){2, {0, runs, 2 * runs}};
    FOR (i, 2 * runs) halves->places[i] = (int)(i % runs * 8);
    FOR (i, survey->area - 1) {
        survey->rising[i] = (uint8_t)order[i + 1];
        const int place = survey->rising[i];
        const int is_fine = i >= survey->split;
        halves->weights[is_fine * runs + place / 8][place % 8] =
            1.0f / (float)(is_fine ? survey->area - 1 - survey->split : survey->split);
    }
}

block_survey burnish_survey_at(call_scope *scope, burnish_volume plane, int height, int width,
                               ptrdiff_t down, ptrdiff_t across) {
    block_survey survey = {plane, scope->kernels,
                           .basis = burnish_block_basis(scope, height, width),
                           .area = height * width};
    burnish_ends(scope, plane, survey.ends);
    if (survey.ends[0] > survey.ends[1]) survey.ends[0] = survey.ends[1] = 0;
    int exponent; /* A power of two keeps the span finite, and out of the subnormal numbers. */
    frexp(fmax(-survey.ends[0], survey.ends[1]), &exponent);
    survey.scale = ldexp(1, -CLAMP(exponent, -1020, 1020));
    survey.span = or_else(survey.ends[1] * survey.scale - survey.ends[0] * survey.scale, 1);

    const ptrdiff_t rows = (ptrdiff_t)plane.height - height + 1;
    const ptrdiff_t columns = (ptrdiff_t)plane.width - width + 1;
    survey.blocks =
        TAKE(scope, block_summary,
             ceil_div(rows, down) * ceil_div(columns, across) * (ptrdiff_t)plane.channels);
    for (ptrdiff_t y = 0; y < rows; y += down)
        for (ptrdiff_t x = 0; x < columns; x += across)
            FOR (c, plane.channels)
                survey.blocks[survey.count++] = (block_summary){(int32_t)y, (int32_t)x, (int32_t)c};
    surveying job = {&survey};
    order_cosines(scope, &survey, &job.halves);
    burnish_for_ranges(scope, survey_blocks, &job, survey.count, 2048, 0);
    ptrdiff_t whole = 0;
    FOR (i, survey.count)
        if (!isnan(survey.blocks[i].mean)) survey.blocks[whole++] = survey.blocks[i];
    survey.count = whole;
    return survey;
}

block_survey burnish_survey(call_scope *scope, burnish_volume plane, ptrdiff_t most) {
    const size_t side = is_line(&plane) ? SIGNAL_BLOCK : BLOCK;
    const size_t height = MIN(plane.height, side);
    const size_t width = MIN(plane.width, side);
    const double rows = (double)(plane.height - height + 1);
    const double columns = (double)(plane.width - width + 1);
    const double surplus = rows * columns * (double)plane.channels / (double)most;
    const double down = fmax(fmax(fmin(ceil(sqrt(surplus)), rows), ceil(surplus / columns)), 2);
    return burnish_survey_at(scope, plane, (int)height, (int)width, (ptrdiff_t)down,
                             (ptrdiff_t)fmax(ceil(surplus / down), 2));
}

void burnish_block_values(const block_survey *survey, const block_summary *block, double *to) {
    survey->kernels->gather(&survey->plane, block->channel, block->y, block->x,
                            survey->basis.height, survey->basis.width, to);
    const double scale = survey->scale;
    const double low = survey->ends[0] * scale;
    const double range = survey->span;
    FOR (i, survey->area) to[i] = (to[i] * scale - low) / range;
}

void burnish_push_cosines(const block_survey *survey, const block_summary *block, int first,
                          int end, list *sizes) {
    float cosines[MAX_BLOCK];
    transformed(survey, block, cosines);
    for (int i = first; i < end; i++) push(sizes, fabsf(cosines[survey->rising[i]]) / GAIN);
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

void burnish_find_step(call_scope *scope, block_survey *survey) {
    const memory_mark mark = scope->memory;
    /* A few blocks show that most float images lie on none. */
    for (ptrdiff_t most = 64; most <= 1024; most *= 16) {
        list values = empty_list(scope, most * survey->area + 2);
        for (ptrdiff_t i = 0; i < survey->count; i += thinning(survey, most)) {
            burnish_block_values(survey, survey->blocks + i, values.at + values.count);
            values.count += survey->area;
        }
        push(&values, 0);
        push(&values, 1);
        values = burnish_distinct(scope, values, MOST_LEVELS);
        survey->step = lattice_step(values);
        if (!values.count) break;
    }
    burnish_release_to(scope, mark);
}

/* Of the smoothest line of a block, as a variance. */
static double roughness_of(const block_survey *survey, const block_summary *block) {
    const int height = survey->basis.height;
    const int width = survey->basis.width;
    if (MIN(height, width) < 3) return INFINITY;
    double values[MAX_BLOCK];
    double least = INFINITY;
    burnish_block_values(survey, block, values);
    FOR (axis, 2) {
        const int lines = axis ? width : height;
        const int length = axis ? height : width;
        const int along = axis ? width : 1;
        const int apart = axis ? 1 : width;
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

static bool is_white(const block_summary *block) { return block->coarse < 1.4 * block->fine; }

void burnish_drop_silence(call_scope *scope, block_survey *survey) {
    /* Dim areas of photon noise are quiet too, but white. */
    list white = empty_list(scope, survey->count);
    FOR (i, survey->count)
        if (is_white(survey->blocks + i)) push(&white, survey->blocks[i].fine);
    if ((double)white.count < fmax(0.08 * (double)survey->count, 8)) return;
    const double level = burnish_quantile(white, 0.25);
    double quiet[2] = {0}, loud = 0; /* The quiet ones by whether they are white. */
    FOR (i, survey->count) {
        if (survey->blocks[i].fine < QUIET * level) quiet[is_white(survey->blocks + i)]++;
        loud += survey->blocks[i].fine > 0.4 * level;
    }
    const bool is_apart = (double)survey->count - quiet[0] - quiet[1] - loud < 0.35 * loud;
    if (!is_apart || quiet[0] <= 2 * quiet[1]) return;
    block_summary *const kept = TAKE(scope, block_summary, survey->count);
    ptrdiff_t count = 0;
    for (const block_summary *block = survey->blocks; block < survey->blocks + survey->count;
         block++)
        if (block->fine >= QUIET * level && roughness_of(survey, block) > QUIET / 2 * level)
            kept[count++] = *block;
    if ((double)count <= 0.5 * loud) return; /* Sparse counts have empty lines nearly everywhere. */
    survey->blocks = kept;
    survey->count = count;
}
