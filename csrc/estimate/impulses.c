/* Recognising impulses, and telling them from Gaussian noise, texture and text. */
#include "estimate/survey.h"

enum { SIDE = 8, AREA = SIDE * SIDE, INNER = 36, STEPS = 56, MOST_BLOCKS = 2048, PART = 256 };
static const int AROUND[8] = {-SIDE - 1, -SIDE, -SIDE + 1, -1, 1, SIDE - 1, SIDE, SIDE + 1};

typedef struct {
    float (*at)[AREA];
    ptrdiff_t count;
} some_blocks;

/* The pixels of a block that have all their neighbors. */
static ptrdiff_t inner(ptrdiff_t i) { return (1 + i / 6) * SIDE + 1 + i % 6; }
static bool is_extreme(float value) { return (value == 0) | (value == 1); }

static some_blocks thinned_blocks(call_scope *scope, const block_survey *survey, ptrdiff_t most) {
    some_blocks some = {burnish_take(scope, MIN(most, survey->count), sizeof *some.at), 0};
    for (ptrdiff_t i = 0; i < survey->count; i += thinning(survey, most)) {
        double values[AREA];
        burnish_block_values(survey, survey->blocks + i, values);
        FOR (j, AREA) some.at[some.count][j] = (float)values[j];
        some.count++;
    }
    return some;
}

/* Whether an extreme value turns up in these blocks, independently of its neighbors. Clipped noise
 * reaches an end only from the blocks that are nearest to it. */
static bool is_scattered(call_scope *scope, some_blocks some, const list *levels,
                         const list *margins, float end) {
    list distances = empty_list(scope, some.count);
    list hits = empty_list(scope, some.count);
    double beside = 0, above = 0;
    FOR (i, some.count) {
        if (!(fabs(levels->at[i] - end) > margins->at[i])) continue;
        const float *const b = some.at[i];
        push(&distances, fabs(levels->at[i] - end));
        push(&hits, 0);
        FOR (j, AREA) {
            if (b[j] != end) continue;
            hits.at[hits.count - 1]++;
            beside += j % SIDE && b[j - 1] == end;
            above += j >= SIDE && b[j - SIDE] == end;
        }
    }
    if (!hits.count) return false;
    const double rate = mean_of(hits.at, hits.count) / AREA;
    const double total = round(rate * AREA * (double)hits.count);
    if (total < 16 || rate <= SPARSE / 4) return false;
    const double runs = fmax(beside, above) / (STEPS * (double)hits.count) / rate;
    const ptrdiff_t *const order = burnish_order(scope, distances.at, distances.count);
    running_mean furthest = {0};
    FOR (i, ceil_div(hits.count, 3))
        add_to_mean(&furthest, hits.at[order[hits.count - 1 - i]] / AREA, 1);
    return runs < rate + 0.1 + 2 / sqrt(total) && mean_so_far(furthest) > 0.35 * rate;
}

/* The same, where the rest of the picture is nowhere near that value. */
static bool has_scattered_extremes(call_scope *scope, some_blocks some) {
    list levels = empty_list(scope, some.count);
    list margins = empty_list(scope, some.count);
    list spreads = empty_list(scope, some.count);
    FOR (i, some.count) {
        running_mean level = {0}, squares = {0};
        FOR (j, AREA) add_to_mean(&level, some.at[i][j], !is_extreme(some.at[i][j]));
        const double mean = mean_so_far(level);
        FOR (j, AREA)
            add_to_mean(&squares, squared(some.at[i][j] - mean), !is_extreme(some.at[i][j]));
        push(&levels, mean);
        push(&margins, level.weight > 1 ? sqrt(squares.sum / (level.weight - 1)) : INFINITY);
        if (level.weight > 1) push(&spreads, margins.at[i]);
    }
    const double usual = median(spreads);
    FOR (i, some.count) margins.at[i] = 3.5 * fmax(margins.at[i], usual) + 0.08;
    return is_scattered(scope, some, &levels, &margins, 0) ||
           is_scattered(scope, some, &levels, &margins, 1);
}

/* The same for pictures that are themselves black and white. */
static bool has_specks_on_plain_ground(some_blocks some) {
    double plain = 0, specks = 0;
    FOR (i, some.count)
        FOR (j, INNER) {
            const float *const at = some.at[i] + inner(j);
            const float ground = at[AROUND[0]];
            int alike = 1;
            while (alike < 8 && at[AROUND[alike]] == ground) alike++;
            if (alike == 8) {
                plain++;
                specks += *at != ground && is_extreme(*at);
            }
        }
    return specks > fmax(SPARSE * plain, 16);
}

static void steps_across(const float *block, float *steps) {
    FOR (y, SIDE)
        FOR (x, SIDE - 1)
            steps[y * (SIDE - 1) + x] = fabsf(block[y * SIDE + x + 1] - block[y * SIDE + x]);
}

/* Whether neighbors agree better than Gaussian noise allows, which gives a share of 0.095. */
static bool has_small_steps(some_blocks some) {
    ptrdiff_t small = 0, ordinary = 0;
    for (ptrdiff_t i = 0; i < some.count; i += some.count / 768 + 1) {
        float steps[STEPS], sums[8] = {0}, limit = 0;
        steps_across(some.at[i], steps);
        FOR (j, STEPS) sums[j % 8] += steps[j];
        FOR (j, 8) limit += 0.15f / STEPS * sums[j];
        FOR (y, SIDE)
            FOR (x, SIDE - 1) {
                const bool counts = !is_extreme(some.at[i][y * SIDE + x + 1]);
                ordinary += counts;
                small += counts & (steps[y * (SIDE - 1) + x] < limit);
            }
    }
    return (double)small > 0.135 * (double)ordinary;
}

/* Whether many pixels stand alone, take any value, and go far from their block's level as often as
 * near. Photons thin out. */
static bool has_lone_pixels(call_scope *scope, some_blocks some) {
    list values = empty_list(scope, ceil_div(some.count, 4) * AREA);
    for (ptrdiff_t i = 0; i < some.count; i += 4)
        FOR (j, AREA) push(&values, some.at[i][j]);
    const float gap = (float)(0.12 * or_else(spread_of(values, 0.01), 1));
    double *const alone = ZEROS(scope, double, some.count);
    double total = 0;
    double extreme = 0;
    double near = 0;
    double far = 0;
    FOR (i, some.count) {
        double middle = 0;
        FOR (j, INNER) {
            const float *const at = some.at[i] + inner(j);
            int unlike = 0;
            FOR (k, 8) unlike += fabsf(at[AROUND[k]] - *at) > gap;
            if (unlike < 7) continue;
            if (!alone[i]++) {
                FOR (k, AREA) values.at[k] = some.at[i][k];
                middle = median((list){values.at, AREA});
            }
            const double share =
                (middle < 0.5 ? *at - middle : middle - *at) / fmax(middle, 1 - middle);
            total++;
            extreme += is_extreme(*at);
            near += share > 0.4 && share < 0.65;
            far += share > 0.7 && share < 0.95;
        }
    }
    if (far <= fmax(0.5 * near - sqrt(near), 0.07 * total) || extreme >= 0.3 * total) return false;

    /* Texture has lone pixels too, but none in its flat parts. */
    double *const roughness = TAKE(scope, double, some.count);
    FOR (i, some.count) {
        float steps[STEPS];
        steps_across(some.at[i], steps);
        FOR (j, STEPS) values.at[j] = steps[j];
        roughness[i] = burnish_ranked((list){values.at, STEPS}, STEPS / 3);
    }
    const ptrdiff_t *const order = burnish_order(scope, roughness, some.count);
    running_mean in_flat = {0};
    FOR (i, some.count / 3 + 1) add_to_mean(&in_flat, alone[order[i]] / INNER, 1);
    return mean_so_far(in_flat) >= fmax(0.8 * SPARSE, mean_of(alone, some.count) / INNER / 2);
}

static burnish_noise_kind kind_in(call_scope *scope, const block_survey *survey, bool are_certain) {
    const some_blocks some = thinned_blocks(scope, survey, MOST_BLOCKS);
    double extremes = 0;
    for (ptrdiff_t i = 0; i < survey->count; i += thinning(survey, MOST_BLOCKS))
        extremes += survey->blocks[i].at_ends;
    if (extremes > 16 && has_specks_on_plain_ground(some)) return BURNISH_NOISE_SALT_AND_PEPPER;
    if (has_small_steps(some) && has_lone_pixels(scope, some)) return BURNISH_NOISE_RANDOM_IMPULSE;
    if (extremes > SPARSE / 4 * AREA * (double)some.count && has_scattered_extremes(scope, some))
        return BURNISH_NOISE_SALT_AND_PEPPER;
    if (!are_certain) return BURNISH_NOISE_AUTO;
    const bool has_extremes = extremes > SPARSE * AREA * (double)some.count;
    return has_extremes ? BURNISH_NOISE_SALT_AND_PEPPER : BURNISH_NOISE_RANDOM_IMPULSE;
}

/* The middle of the plane in the survey's units, or some of its blocks if that is mostly gaps. */
static burnish_volume part_of_plane(call_scope *scope, const block_survey *survey) {
    const ptrdiff_t height = MIN((ptrdiff_t)survey->plane.height, PART);
    const ptrdiff_t width = MIN((ptrdiff_t)survey->plane.width, PART);
    const ptrdiff_t top = ((ptrdiff_t)survey->plane.height - height) / 2;
    const ptrdiff_t left = ((ptrdiff_t)survey->plane.width - width) / 2;
    const burnish_volume middle =
        box_view(survey->plane, (rectangle){top, top + height, left, left + width});
    const burnish_volume part = burnish_empty_like(scope, middle, middle.channels, BURNISH_FLOAT64);
    burnish_copy(scope, part, middle);
    double *const values = part.data;
    ptrdiff_t known = 0;
    FOR (i, height * width * (ptrdiff_t)part.channels) {
        values[i] = normalized(survey, values[i]);
        known += !isnan(values[i]);
    }
    if (2 * known >= height * width * (ptrdiff_t)part.channels) return part;
    list blocks = empty_list(scope, 1024 * AREA);
    for (ptrdiff_t i = 0; i < survey->count; i += thinning(survey, 1024)) {
        burnish_block_values(survey, survey->blocks + i, blocks.at + blocks.count);
        blocks.count += AREA;
    }
    return burnish_volume_packed(blocks.at, BURNISH_FLOAT64, 1, (size_t)blocks.count / SIDE, SIDE,
                                 1);
}

/* Remove the impulses from a part of the image, and see what is left. */
bool burnish_impulse_noise_in(call_scope *scope, const block_survey *survey, bool are_certain,
                              burnish_noise *found, burnish_volume *beneath) {
    const memory_mark mark = scope->memory;
    const burnish_noise_kind kind = kind_in(scope, survey, are_certain);
    burnish_release_to(scope, mark);
    if (!kind) return false;
    const burnish_volume part = part_of_plane(scope, survey);
    const burnish_volume rest = burnish_empty_like(scope, part, part.channels, part.type);
    const burnish_volume flagged = burnish_empty_like(scope, part, part.channels, BURNISH_UINT8);
    const ptrdiff_t count = pixels_in(&part) * (ptrdiff_t)part.channels;
    double *const given = part.data;
    double *const filled = rest.data;
    bool *const gaps = TAKE(scope, bool, count);
    FOR (i, count) {
        gaps[i] = isnan(given[i]);
        if (gaps[i]) given[i] = 0.5;
    }
    burnish_impulse_settings settings;
    burnish_impulse_defaults(&settings);
    settings.noise =
        kind == BURNISH_NOISE_RANDOM_IMPULSE ? BURNISH_RANDOM_IMPULSE : BURNISH_SALT_AND_PEPPER;
    burnish_require(scope, burnish_impulse_volume(&part, &rest, &settings,
                                                  &(burnish_depth_settings){.flagged = &flagged},
                                                  burnish_context_for(scope, (span){0}), NULL));
    running_mean hit = {0};
    list known = empty_list(scope, count / 3 + 1);
    FOR (i, count) {
        add_to_mean(&hit, ((const uint8_t *)flagged.data)[i] != 0, !gaps[i]);
        if (gaps[i]) filled[i] = NAN;
        else if (i % 3 == 0) push(&known, filled[i]);
    }
    if (mean_so_far(hit) < SPARSE / 2 && !are_certain) return false;
    const double density = fmax(mean_so_far(hit), SPARSE);
    /* Filled pixels hold little fine noise. */
    const double sigma =
        density < 0.7 ? burnish_white_sigma(scope, rest, WHITE_BLOCKS) / pow(1 - density, 0.7) : 0;
    /* Any photograph has a trace of noise beneath its impulses, which is best left alone. */
    const bool is_faint = sigma < 0.02 * spread_of(known, 0.01);
    *beneath = rest;
    *found = (burnish_noise){kind, is_faint ? 0 : length_of(survey, sigma), .density = density};
    return true;
}
