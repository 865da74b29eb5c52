/* The steered regulariser: biharmonic interpolation that stops smoothing across edges.
 *
 * Each tile, with a halo, is solved alone and stays in the cache. The solver is Chebyshev
 * iteration, which takes no dot products, so all tiles apply the same polynomial and agree
 * where they meet. */
#include "impulse/impulse.h"
#include "impulse/kernels.h"

enum { TILE_SIDE = 128, MAX_STAGES = 8 };

/* The squared gradient, in gray levels, above which an edge steers. */
static const float CONTRAST = 9;

/* The first stage is biharmonic, and each later one renews the structure tensor. */
typedef struct {
    int stages, first_steps, later_steps, halo, blur_radius;
    double slowest; /* The lowest eigenvalue that the iteration aims at. */
    float blur[MAX_BLUR_RADIUS + 1];
} schedule;

typedef struct {
    const impulse_kernels *kernels;
    const gapped_image *image;
    const gapped_image *deeper; /* If set, only tiles with gaps there are solved. */
    float *solved;
    schedule plan;
    tiling tiles;
    bool wants_energy;
    double (*energies)[MAX_STAGES];
} steered_job;

/* `spacing` is the typical distance between known pixels. */
static schedule schedule_for(double spacing, steered_effort effort) {
    schedule plan = {.stages = effort == STEERED_FINAL ? 5 : 3,
                     .first_steps = (int)(2 * pow(spacing, 1.3) + 0.5),
                     .later_steps = (int)(4 * pow(spacing, 1.3) + 0.5),
                     .halo = (int)(3 + 3 * spacing)};
    if (effort == STEERED_COARSE) {
        plan.stages = MAX_STAGES;
        plan.first_steps *= 12;
        plan.later_steps *= 8;
        plan.halo *= 2;
    }
    plan.slowest = 1.5 / (plan.later_steps * plan.later_steps);
    const double sigma = 1.25 * spacing;
    plan.blur_radius = MIN((int)(2 * sigma + 0.5), MAX_BLUR_RADIUS);
    double sum = -1;
    for (int k = 0; k <= plan.blur_radius; k++) sum += 2 * exp(-k * k / (2 * sigma * sigma));
    for (int k = 0; k <= plan.blur_radius; k++)
        plan.blur[k] = (float)(exp(-k * k / (2 * sigma * sigma)) / sum);
    return plan;
}

static bool has_gap(const gapped_image *image, rectangle area) {
    for (ptrdiff_t c = 0; c < image->channels; c++)
        for (ptrdiff_t y = area.top; y < area.bottom; y++)
            if (memchr(image->missing + (c * image->height + y) * image->width + area.left, 1,
                       (size_t)(area.right - area.left)))
                return true;
    return false;
}

static bool needs_solving(const steered_job *job, rectangle tile) {
    const gapped_image *const deeper = job->deeper;
    if (!deeper) return has_gap(job->image, tile);
    return has_gap(deeper,
                   (rectangle){MAX(tile.top / 4 - 1, 0), MIN(tile.bottom / 4 + 2, deeper->height),
                               MAX(tile.left / 4 - 1, 0), MIN(tile.right / 4 + 2, deeper->width)});
}

/* Past its borders the image is mirrored. The tile's rim is held fixed. */
static void load_channel(const gapped_image *image, ptrdiff_t channel, ptrdiff_t top,
                         ptrdiff_t left, const steered_tile *t, float *restrict u,
                         float *restrict is_free) {
    const ptrdiff_t from = MAX(-left, 0), to = MIN(image->width - left, t->pitch);
    for (ptrdiff_t y = 0; y < t->rows; y++, u += t->pitch, is_free += t->pitch) {
        const ptrdiff_t row =
            (channel * image->height + mirror(top + y, image->height)) * image->width;
        memcpy(u + from, image->values + row + left + from, (size_t)(to - from) * sizeof *u);
        for (ptrdiff_t x = from; x < to; x++) is_free[x] = image->missing[row + left + x];
        for (ptrdiff_t x = from ? 0 : to; x < t->pitch; x = x + 1 == from ? to : x + 1) {
            u[x] = image->values[row + mirror(left + x, image->width)];
            is_free[x] = image->missing[row + mirror(left + x, image->width)];
        }
        for (int k = 0; k < TILE_RIM; k++) is_free[k] = is_free[t->pitch - 1 - k] = 0;
        if (y < TILE_RIM || y >= t->rows - TILE_RIM)
            memset(is_free, 0, (size_t)t->pitch * sizeof *u);
    }
}

/* An even number of steps, so that the result is back in `u`. */
static void iterate(const steered_job *job, const steered_tile *t, int steps, const float *is_free,
                    float *step, float *u) {
    float *const older = t->spare;
    job->kernels->precondition(t, is_free, step);
    memcpy(older, u, (size_t)(t->rows * t->pitch) * sizeof *u);
    const double middle = (1 + job->plan.slowest) / 2,
                 spread = (1 - job->plan.slowest) / 2 / middle;
    double weight = 1;
    for (int k = 0; k < steps + steps % 2; k++) {
        job->kernels->relax(t, k % 2 ? older : u, step, (float)(weight - 1),
                            (float)(weight / middle), k % 2 ? u : older);
        weight = 1 / (1 - spread * spread * (k ? weight / 4 : 0.5));
    }
}

static burnish_status solve_tile(void *argument, ptrdiff_t index, worker *self) {
    const steered_job *const job = argument;
    const gapped_image *const image = job->image;
    const schedule *const plan = &job->plan;
    const rectangle tile = tile_at(&job->tiles, index);
    const ptrdiff_t width = tile.right - tile.left, halo = plan->halo;
    const bool needed = needs_solving(job, tile);
    memset(job->energies[index], 0, sizeof job->energies[index]);

    steered_tile t = {tile.bottom - tile.top + 2 * halo, pad_to_lanes(width + 2 * halo)};
    const ptrdiff_t area = t.rows * t.pitch, plane = area + MAX_LANES;
    const ptrdiff_t room = (5 + 2 * image->channels) * plane + STEERED_SCRATCH_ROWS * t.pitch;
    float *const block = burnish_worker_scratch(self, (size_t)room, sizeof *block);
    if (!block) return BURNISH_ERROR_MEMORY;
    if (needed) memset(block, 0, (size_t)room * sizeof *block);
    t.a = block, t.b = t.a + plane, t.c = t.b + plane, t.spare = t.c + plane;
    float *const step = t.spare + plane, *const u = step + plane;
    float *const is_free = u + image->channels * plane;
    t.scratch = is_free + image->channels * plane;
    for (ptrdiff_t c = 0; needed && c < image->channels; c++)
        load_channel(image, c, tile.top - halo, tile.left - halo, &t, u + c * plane,
                     is_free + c * plane);

    for (int stage = 0; needed && stage < plan->stages; stage++) {
        if (stage > 0) {
            memset(t.a, 0, (size_t)(3 * plane) * sizeof *t.a);
            for (ptrdiff_t c = 0; c < image->channels; c++)
                job->kernels->add_tensor(&t, u + c * plane);
            for (int k = 0; k < 3; k++)
                job->kernels->blur(&t, plan->blur, plan->blur_radius, t.a + k * plane);
        }
        job->kernels->steer(&t, CONTRAST * (float)image->channels);
        for (ptrdiff_t c = 0; c < image->channels; c++) {
            iterate(job, &t, stage ? plan->later_steps : plan->first_steps, is_free + c * plane,
                    step, u + c * plane);
            for (ptrdiff_t y = halo; job->wants_energy && y < t.rows - halo; y++)
                job->energies[index][stage] +=
                    job->kernels->energy(&t, u + c * plane, y * t.pitch + halo, width);
            const burnish_status status = burnish_worker_poll(self, 0);
            if (status != BURNISH_OK) return status;
        }
    }
    for (ptrdiff_t c = 0; c < image->channels; c++)
        for (ptrdiff_t y = tile.top; y < tile.bottom; y++) {
            const ptrdiff_t at = (c * image->height + y) * image->width + tile.left;
            const float *const row = u + c * plane + (y - tile.top + halo) * t.pitch + halo;
            memcpy(job->solved + at, needed ? row : image->values + at,
                   (size_t)width * sizeof *row);
        }
    return BURNISH_OK;
}

static double even_spacing(const gapped_image *image) {
    const ptrdiff_t size = gapped_size(image);
    ptrdiff_t missing = 0;
    for (ptrdiff_t i = 0; i < size; i++) missing += image->missing[i];
    return fmin(sqrt((double)size / (double)(size - missing)), 6);
}

/* A hole is deeper than an even scatter of as many gaps would be. */
static double spacing_of(const pyramid *p, int level) {
    const double depth = exp2(p->count - 1 - level) / 6;
    return fmax(even_spacing(&p->levels[level]), fmin(depth, 3));
}

static burnish_status solve_level(team *crew, pyramid *p, int level, steered_effort effort,
                                  double share, burnish_report *report) {
    gapped_image *const image = &p->levels[level];
    steered_job job = {PICK_KERNELS(burnish_impulse_kernels, burnish_team_isa(crew)),
                       image,
                       .deeper = level > 0 && level + 3 < p->count ? image + 2 : NULL,
                       .plan =
                           schedule_for(spacing_of(p, level), level > 1 ? STEERED_COARSE : effort),
                       .tiles = burnish_tiling(image->height, image->width, TILE_SIDE, TILE_SIDE),
                       .wants_energy = report_wants_energy(report)};
    burnish_status status;
    TRY_ALLOCATE(job.energies, job.tiles.count);
    TRY_ALLOCATE(job.solved, gapped_size(image));
    TRY(burnish_parallel(crew, solve_tile, &job, job.tiles.count, share));
    for (int stage = 0; stage < job.plan.stages; stage++) {
        double energy = 0;
        for (ptrdiff_t tile = 0; tile < job.tiles.count; tile++)
            energy += job.energies[tile][stage];
        report_step(report, energy);
    }
    float *const start = image->values;
    image->values = job.solved;
    job.solved = start;
cleanup:
    burnish_free(job.solved);
    burnish_free(job.energies);
    return status;
}

/* Holes are solved from coarse to fine, twice: the first time, a coarse pixel on the rim is the
 * mean of only its known children, and so sits off center. */
burnish_status burnish_fill_steered(team *crew, gapped_image *image, bool has_start,
                                    steered_effort effort, double share, burnish_report *report) {
    pyramid p;
    burnish_status status;
    TRY(burnish_pyramid_build(crew, &p, image));
    const bool has_holes =
        p.count > 4 && !has_start && spacing_of(&p, 0) > 1.2 * even_spacing(image);
    for (int rounds = 1 + has_holes, round = 1; round <= rounds; round++) {
        if (round > 1) TRY(burnish_pyramid_renew(crew, &p));
        for (int level = has_start ? MIN(p.count - 2, 0) : p.count - 2; level >= 0; level--) {
            if (!has_start) TRY(burnish_pyramid_refine(crew, &p, level));
            if (level > 0 && !has_holes) continue;
            TRY(solve_level(crew, &p, level, effort, 0.75 * share / rounds / exp2(2 * level),
                            level == 0 && round == rounds ? report : NULL));
        }
    }
cleanup:
    image->values = p.levels[0].values;
    burnish_pyramid_release(&p);
    return status;
}
