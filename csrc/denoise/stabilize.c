#include "denoise/stabilize.h"

#include "denoise/linear.h"
#include "denoise/lookup.h"

enum { POINTS = 256 };
/* Two thirds makes the third moment of Poisson and gamma noise vanish. */
static const double BEND = 0.6;
static const double PILOT_STRENGTH = 2.5; /* Fitted on photons and speckle on the tuning crops. */

typedef struct {
    denoiser base;
    const denoiser *pilot;
    const curve *curves;
} stabilizing;

/* The integral of one channel's 1 / sigma, over the values that the channel holds. */
typedef struct {
    lookup values, integral;
    double *sigmas;
} stabilizer;

/* The curve's own knots, and among them more that lie ever further apart from `least` on. */
static list knots_for(call_scope *scope, const curve *noise, const double ends[2], double least) {
    const double start = noise->values[0];
    const ptrdiff_t count = noise->bend ? 3 * POINTS : POINTS;
    const double growth =
        pow((2 * fmax(ends[1] - start, least) + 8) / least, 1 / (double)(count - 1));
    list knots = empty_list(scope, count + noise->count + 1);
    push(&knots, fmin(2 * ends[0] - start, start) - 8);
    double above = least;
    ptrdiff_t own = 0;
    FOR (i, count) {
        while (own < noise->count && noise->values[own] < start + above)
            push(&knots, noise->values[own++]);
        push(&knots, start + above);
        above *= growth;
    }
    while (own < noise->count) push(&knots, noise->values[own++]);
    return knots;
}

static stabilizer stabilizer_of(call_scope *scope, const curve *noise, planes channel) {
    double ends[2];
    burnish_ends(scope, volume_of(channel), ends);
    const double least = sqrt(lowest_of(noise->variances, noise->count)) / 4;
    const list knots = knots_for(scope, noise, ends, least);
    double *const sigmas = TAKE(scope, double, knots.count);
    FOR (i, knots.count) sigmas[i] = sqrt(burnish_variance(noise, knots.at[i]));
    /* It is zero at the second knot, where the curve begins. */
    const list integral = {ZEROS(scope, double, knots.count), knots.count};
    for (ptrdiff_t i = 1; i < knots.count; i++) {
        const double step = 2 * (knots.at[i] - knots.at[i - 1]) / (sigmas[i] + sigmas[i - 1]);
        if (i == 1) integral.at[0] = -step;
        else integral.at[i] = integral.at[i - 1] + step;
    }
    return (stabilizer){lookup_of(scope, knots, noise->values[0], least),
                        lookup_of(scope, integral, 0, 0.25), sigmas};
}

static double forward(const stabilizer *table, double value) {
    return read_at(table->integral.knots.at, locate(&table->values, value));
}

/* The arrays of one channel, as the passes below use them. */
typedef struct {
    stabilizer table;
    const float *observed;
    float *estimate, *stabilized, *bend;
    double bias;
} channel_pass;

static void transform(const void *job, ptrdiff_t first, ptrdiff_t end, void *scratch) {
    (void)scratch;
    const channel_pass pass = *(const channel_pass *)job;
    for (ptrdiff_t i = first; i < end; i++)
        pass.stabilized[i] = (float)forward(&pass.table, pass.observed[i]);
}

/* The logarithm would make a pit of each of speckle's nulls. `stabilized` holds a blurred copy. */
static void transform_speckle(const void *job, ptrdiff_t first, ptrdiff_t end, void *scratch) {
    (void)scratch;
    const channel_pass pass = *(const channel_pass *)job;
    for (ptrdiff_t i = first; i < end; i++) {
        const float value = MAX(pass.observed[i], 0.4f * pass.stabilized[i]);
        pass.stabilized[i] = (float)forward(&pass.table, value);
    }
}

static void invert_estimate(const void *job, ptrdiff_t first, ptrdiff_t end, void *scratch) {
    (void)scratch;
    const channel_pass pass = *(const channel_pass *)job;
    for (ptrdiff_t i = first; i < end; i++) {
        const place_in_table place = locate(&pass.table.integral, pass.estimate[i] + pass.bias);
        pass.estimate[i] = (float)read_at(pass.table.values.knots.at, place);
    }
}

/* `stabilized` holds the local mean of what `estimate` lacks. `bend` receives what the bend adds,
 * which is not noise where the estimate is far out, as beside a star. */
static void transform_around_estimate(const void *job, ptrdiff_t first, ptrdiff_t end,
                                      void *scratch) {
    (void)scratch;
    const channel_pass pass = *(const channel_pass *)job;
    const stabilizer *const table = &pass.table;
    for (ptrdiff_t i = first; i < end; i++) {
        const double room = read_at(table->sigmas, locate(&table->values, pass.estimate[i])) / 2;
        const double estimate = pass.estimate[i] + saturate(pass.stabilized[i], -room, room);
        const double noise = pass.observed[i] - estimate;
        const place_in_table place = locate(&table->values, estimate);
        const double base = read_at(table->integral.knots.at, place);
        const double bent = (forward(table, estimate + BEND * noise) - base) * (1 / BEND);
        pass.bend[i] = (float)saturate(bent - noise / read_at(table->sigmas, place), -8, 8);
        pass.stabilized[i] = (float)saturate(base + bent, -1e30, 1e30);
    }
}

static void stabilize_channel(call_scope *scope, const denoiser *pilot, const curve *noise,
                              const stabilizer *table, denoising job) {
    const memory_mark mark = scope->memory;
    const planes observed = job.in;
    const planes stabilized = job.out;
    const planes estimate = planes_like(scope, observed);
    const planes bend = planes_like(scope, observed);
    const channel_pass pass = {*table, observed.data, estimate.data, stabilized.data, bend.data};
    const ptrdiff_t size = observed.size;
    if (noise->bend) burnish_blur(scope, stabilized, 0.8, observed);
    burnish_for_ranges(scope, noise->bend ? transform_speckle : transform, &pass, size,
                       SAMPLES_A_TASK, 0);
    run_denoiser(scope, pilot,
                 (denoising){stabilized, estimate, job.levels, PILOT_STRENGTH, job.progress});
    burnish_for_ranges(scope, invert_estimate, &pass, size, SAMPLES_A_TASK, 0);
    burnish_add(scope, bend, observed, -1, estimate);
    burnish_blur(scope, stabilized, 3, bend);
    burnish_for_ranges(scope, transform_around_estimate, &pass, size, SAMPLES_A_TASK, 0);
    burnish_blur(scope, estimate, 2, bend);
    burnish_add(scope, stabilized, stabilized, -1, estimate);
    burnish_release_to(scope, mark);
}

/* What a stabilized estimate lacks of the mean, judged on some of its pixels. */
static double bias_of(call_scope *scope, const stabilizer *table, planes estimate,
                      planes observed) {
    const ptrdiff_t step = observed.size >> 15 | 1;
    list sigmas = empty_list(scope, ceil_div(observed.size, step));
    list errors = empty_list(scope, ceil_div(observed.size, step));
    for (ptrdiff_t i = 0; i < observed.size; i += step) {
        const place_in_table place = locate(&table->integral, estimate.data[i]);
        const double sigma = read_at(table->sigmas, place);
        const double error = observed.data[i] - read_at(table->values.knots.at, place);
        push(&sigmas, sigma);
        push(&errors, saturate(error / sigma, -12, 12));
    }
    /* These weights keep the sum, save that of a few bright objects. */
    const double most = burnish_quantile(list_of(scope, sigmas.at, sigmas.count), 0.9);
    running_mean bias = {0};
    FOR (i, sigmas.count) add_to_mean(&bias, errors.at[i], MIN(sigmas.at[i], most));
    return mean_so_far(bias);
}

static void run_stabilized(call_scope *scope, const denoiser *self, denoising job) {
    const stabilizing *const stage = (const stabilizing *)self;
    const ptrdiff_t channels = job.in.channels;
    denoising even = job;
    even.in = planes_like(scope, job.in);
    even.progress = part_of(job.progress, 0.1, 1);
    stabilizer *const tables = TAKE(scope, stabilizer, channels);
    FOR (c, channels) {
        const denoising channel = {.in = channel_of(job.in, c),
                                   .out = channel_of(even.in, c),
                                   .levels = job.levels,
                                   .progress = step_of(part_of(job.progress, 0, 0.1), c, channels)};
        tables[c] = stabilizer_of(scope, stage->curves + c, channel.in);
        stabilize_channel(scope, stage->pilot, stage->curves + c, tables + c, channel);
    }
    run_denoiser(scope, self->inner, even);
    const memory_mark mark = scope->memory;
    FOR (c, channels) {
        const planes result = channel_of(job.out, c);
        const double bias = bias_of(scope, tables + c, result, channel_of(job.in, c));
        const channel_pass pass = {.table = tables[c], .estimate = result.data, .bias = bias};
        burnish_for_ranges(scope, invert_estimate, &pass, result.size, SAMPLES_A_TASK, 0);
        burnish_release_to(scope, mark);
    }
}

const denoiser *burnish_stabilized(call_scope *scope, const denoiser *inner, const denoiser *pilot,
                                   const curve *curves) {
    stabilizing *const stage = TAKE(scope, stabilizing, 1);
    *stage = (stabilizing){{run_stabilized, inner}, pilot, curves};
    return &stage->base;
}
