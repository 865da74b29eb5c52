#include "check/residual.h"

#include "check/kernels.h"

enum { WIDTHS = 3, DEPTHS = 4, FEWEST_CELLS = 3, PROBES = 1024, FEWEST_PROBES = 64, BARS = 8 };

/* In standard deviations of a local mean. A part goes back from the bar on, and all of it from FADE
 * above. Noise passes the usual bar at one place in 16,000, and its fade at one in 240,000. */
static const double USUAL_BAR = 4;
/* A volume has four times the scales, and a far cleaner result for a false alarm to spoil. */
static const double VOLUME_BAR = 4.8;
static const double LOWEST_BAR = 3;
static const double FADE = 0.6;
static const double FALSE_SHARE = 0.15;    /* Of the spots that pass a lowered bar. */
static const double CERTAIN_SHARE = 0.15;  /* Of them, those that pass the usual one in full. */
static const double SUSPECT[2] = {2, 2.5}; /* The same for a spot that was partly kept. */
/* A spot's own light lifts the ring that it is measured against. This makes up for that, for one as
 * wide as a local mean. */
static const double SPOT_GAIN = 1.15;
/* The share of it that was removed. Less is the noise on a spot that is whole. */
static const double LOST[2] = {0.1, 0.2};
static const float RIM_SHARE = 0.7f;
static const double USUAL_SHARE = 0.6827; /* Of a normal variable, within its sigma. */

typedef struct {
    const residual_source *source;
    double gain;
    cell_grid *grid;
    planes scores; /* The local means, in units that make them as large all over. */
    double spread; /* Their standard deviation, if they are noise. */
} scale;

/* Taking the variance a third of the way to what was observed gives the root of the deviance, to
 * second order. That is nearly normal for a few photons too. */
static double sigma_at(const scale *own, ptrdiff_t index, double mean) {
    const cell_grid *const grid = own->grid;
    const curve *const noise = &own->source->noise;
    const double level = grid->levels.data ? MAX(grid->levels.data[index], 1e-6) : 1;
    if (noise->count == 1 && !noise->bend) return level * sqrt(*noise->variances);
    return level * sqrt(burnish_variance(noise, grid->estimate.data[index] + mean / 3));
}

static void score_cells(const void *job, ptrdiff_t first, ptrdiff_t end, void *scratch) {
    (void)scratch;
    const scale *const own = job;
    float *const scores = own->scores.data;
    for (ptrdiff_t i = first; i < end; i++) scores[i] /= (float)sigma_at(own, i, scores[i]);
}

/* Where the noise is even, the means themselves serve as scores. */
static bool is_even(const scale *own) {
    return !own->grid->levels.data && is_level(&own->source->noise) &&
           *own->source->noise.variances == 1;
}

/* Real noise is often stronger at large scales than was described, and that is no sign of the
 * scene. So the spread is raised to what most of the scores show. Returns their root mean square
 * over the described spread. */
static double measure_spread(scale *own) {
    const double described = own->gain * burnish_white_spread(own->grid);
    own->spread = described;
    if (own->scores.size < FEWEST_PROBES) return 0;
    double room[PROBES];
    list sizes = {room, 0};
    double squares = 0;
    const ptrdiff_t step = ceil_div(own->scores.size, PROBES) | 1;
    for (ptrdiff_t i = 0; i < own->scores.size; i += step) {
        push(&sizes, fabs(own->scores.data[i]));
        squares += squared(own->scores.data[i]);
    }
    own->spread = fmax(described, burnish_quantile(sizes, USUAL_SHARE));
    return sqrt(squares / (double)sizes.count) / described;
}

static bool is_inside(const planes *grid, cell at) {
    return at.y >= 0 && at.y < grid->height && at.x >= 0 && at.x < grid->width;
}

static bool is_summit(const planes *scores, cell at) {
    const float own = scores->data[index_of(scores, at)];
    FOR (i, 9) {
        const cell other = {at.z, at.y + i / 3 - 1, at.x + i % 3 - 1};
        if (is_inside(scores, other) && scores->data[index_of(scores, other)] * own > own * own)
            return false;
    }
    return true;
}

/* How far the estimate stands above its surroundings on every side, as a spot does and no edge or
 * line. `sign` is -1 for a pit. */
static double spot_height(const cell_grid *grid, cell at, double sign) {
    static const cell SIDES[] = {{0, 0, 2},   {0, 0, -2}, {0, 2, 0},  {0, -2, 0}, {0, 2, 2},
                                 {0, -2, -2}, {0, 2, -2}, {0, -2, 2}, {2, 0, 0},  {-2, 0, 0}};
    const int sides = grid->height == 1 ? 2 : grid->estimate.depth == 1 ? 8 : 10;
    const double middle = burnish_local_estimate(grid, at);
    double height = INFINITY;
    for (int i = 0; i < sides && height > 0; i++) {
        const cell side = {at.z + SIDES[i].z, at.y + SIDES[i].y, at.x + SIDES[i].x};
        height = fmin(height, sign * (middle - burnish_local_estimate(grid, side)));
    }
    return fmax(height, 0);
}

typedef struct {
    cell at;
    float score;    /* In standard deviations. */
    float evidence; /* Likewise, and positive. */
    bool is_summit;
} suspect;

/* A faint star is plain in the input, although neither the part that was kept nor the part that was
 * removed is. So those add up. */
static suspect examined(const scale *own, cell at) {
    const ptrdiff_t index = index_of(&own->scores, at);
    const double score = own->scores.data[index] / own->spread;
    suspect found = {at, (float)score, (float)fabs(score), is_summit(&own->scores, at)};
    if (found.is_summit) {
        const double height = spot_height(own->grid, at, copysign(1, score));
        const double kept = SPOT_GAIN * height / (sigma_at(own, index, 0) * own->spread);
        found.evidence +=
            (float)(kept * ramp(fabs(score) / (fabs(score) + kept), LOST[0], LOST[1]));
    }
    return found;
}

/* Noise gives as many pits as peaks. So where one kind is far more common, as in a field of stars,
 * the other counts its false discoveries, and the bar can be lower (Barber and Candes, "Controlling
 * the false discovery rate via knockoffs"). Skewed noise is lopsided too, but thins out far faster
 * above the bar. */
static double bar_for(const suspect *suspects, ptrdiff_t count, float sign, double usual) {
    double alike[BARS] = {0}, unlike[BARS] = {0};
    double certain = 0;
    const double step = (usual - LOWEST_BAR) / BARS;
    FOR (i, count) {
        if (!suspects[i].is_summit) continue;
        const bool is_alike = suspects[i].score * sign > 0;
        certain += is_alike && suspects[i].evidence > usual + FADE;
        FOR (k, BARS)
            if (suspects[i].evidence > LOWEST_BAR + (double)k * step + FADE / 2)
                (is_alike ? alike : unlike)[k]++;
    }
    FOR (k, BARS)
        if (unlike[k] + 1 <= FALSE_SHARE * alike[k] && certain >= CERTAIN_SHARE * alike[k])
            return LOWEST_BAR + (double)k * step;
    return usual;
}

/* A local mean takes in the cells around its own, and a spot may reach one further. */
static void mark_around(const scale *own, cell at, float share, float *shares) {
    const ptrdiff_t reach = own->grid->depth > 1;
    for (ptrdiff_t z = MAX(at.z - reach, 0); z <= MIN(at.z + reach, own->scores.depth - 1); z++)
        FOR (i, 25) {
            const ptrdiff_t down = i / 5 - 2;
            const ptrdiff_t across = i % 5 - 2;
            const ptrdiff_t distance = down * down + across * across;
            const cell other = {z, at.y + down, at.x + across};
            if (distance > 4 || !is_inside(&own->scores, other)) continue;
            float *const marked = shares + index_of(&own->scores, other);
            *marked = MAX(*marked, distance <= 2 ? share : RIM_SHARE * share);
        }
}

/* The finer cells within one of `grid` no longer hold this part of the residual. */
static void take_from(const cell_grid *finer, const cell_grid *grid, cell at, float amount) {
    const ptrdiff_t down = grid->height / finer->height;
    const ptrdiff_t across = grid->width / finer->width;
    FOR (i, down * across) {
        const cell part = {at.z, at.y * down + i / across, at.x * across + i % across};
        if (is_inside(&finer->residual, part))
            finer->residual.data[index_of(&finer->residual, part)] -= amount;
    }
}

static ptrdiff_t beyond_in_row(call_scope *scope, const planes *grid, ptrdiff_t row, double limit,
                               int32_t *places) {
    return PICK_KERNELS(burnish_check_kernels, burnish_team_isa(scope->crew))
        ->beyond(grid->data + row * grid->width, grid->width, (float)limit, places);
}

/* The share of each cell's residual that is to go back; without data if there is none. */
static planes shares_of(call_scope *scope, const scale *own) {
    const planes *const scores = &own->scores;
    int32_t *const places = TAKE(scope, int32_t, scores->width);
    ptrdiff_t room = 256;
    ptrdiff_t count = 0;
    suspect *suspects = TAKE(scope, suspect, room);
    FOR (row, scores->depth * scores->height) {
        const ptrdiff_t found = beyond_in_row(scope, scores, row, SUSPECT[0] * own->spread, places);
        FOR (i, found) {
            if (count == room) {
                room *= 2;
                suspects =
                    memcpy(TAKE(scope, suspect, room), suspects, (size_t)count * sizeof *suspects);
            }
            suspects[count] =
                examined(own, (cell){row / scores->height, row % scores->height, places[i]});
            count += suspects[count].evidence > LOWEST_BAR;
        }
    }
    const double usual = own->source->observed.depth > 1 ? VOLUME_BAR : USUAL_BAR;
    const double bars[] = {bar_for(suspects, count, -1, usual), bar_for(suspects, count, 1, usual)};
    planes shares = *scores;
    shares.data = NULL;
    FOR (i, count) {
        const suspect one = suspects[i];
        const double bar = one.is_summit ? bars[one.score > 0] : usual;
        const double share =
            ramp(one.evidence, bar, bar + FADE) * ramp(fabs(one.score), SUSPECT[0], SUSPECT[1]);
        if (!share) continue;
        if (!shares.data) shares.data = ZEROS(scope, float, shares.size);
        mark_around(own, one.at, (float)share, shares.data);
    }
    return shares;
}

/* `narrowest` is the grid of the same depth from which this one was made. */
static void put_back(call_scope *scope, const scale *own, const cell_grid *narrowest) {
    const planes shares = shares_of(scope, own);
    int32_t *const places = TAKE(scope, int32_t, shares.width);
    FOR (row, shares.data ? shares.depth * shares.height : 0) {
        const ptrdiff_t found = beyond_in_row(scope, &shares, row, 0, places);
        FOR (i, found) {
            const cell at = {row / shares.height, row % shares.height, places[i]};
            float *const residual = own->grid->residual.data + index_of(&shares, at);
            const float amount = shares.data[index_of(&shares, at)] * *residual;
            burnish_add_tent(&own->source->estimate, own->grid, at,
                             amount * own->source->noise.unit);
            *residual -= amount;
            if (own->grid->width > narrowest->width) take_from(narrowest, own->grid, at, amount);
        }
    }
}

static double check_scale(call_scope *scope, scale own, const cell_grid *narrowest) {
    const memory_mark mark = scope->memory;
    own.scores = burnish_local_means(scope, own.grid);
    if (!is_even(&own)) burnish_for_ranges(scope, score_cells, &own, own.scores.size, 1 << 13, 0);
    const double ratio = measure_spread(&own);
    put_back(scope, &own, narrowest);
    burnish_release_to(scope, mark);
    return ratio;
}

static bool is_large_enough(const cell_grid *grid) {
    return grid->residual.width >= FEWEST_CELLS &&
           (grid->height == 1 || grid->residual.height >= FEWEST_CELLS) &&
           (grid->depth == 1 || grid->residual.depth >= FEWEST_CELLS);
}

static residual_source transposed(residual_source source) {
    return (residual_source){transposed_view(source.observed), transposed_view(source.estimate),
                             transposed_view(source.levels), transposed_view(source.missing),
                             source.noise};
}

/* From fine to coarse, so that a small thing goes back where it was, and only once. */
double burnish_check_residual(call_scope *scope, residual_source source, double gain) {
    const memory_mark mark = scope->memory;
    if (source.observed.width == 1) source = transposed(source);
    cell_grid narrowest = burnish_finest_cells(scope, &source);
    double highest = 0;
    for (int depths = 1; is_large_enough(&narrowest); depths++) {
        cell_grid grid = narrowest;
        for (int widths = 1; is_large_enough(&grid); widths++) {
            highest = fmax(highest, check_scale(scope, (scale){&source, gain, &grid}, &narrowest));
            if (widths == WIDTHS) break;
            grid = burnish_wider_cells(scope, &grid);
        }
        if (depths == DEPTHS || narrowest.residual.depth == 1) break;
        narrowest = burnish_deeper_cells(scope, &narrowest);
    }
    burnish_release_to(scope, mark);
    return highest;
}
