#include "estimate/scaled.h"

enum { PROBES = 4096 };
/* Channels whose steps are within this factor of the others' share one unit, so that a gray edge
 * stays gray. */
static const double ALIKE = 1.15;

/* A mean, unlike a median, does not jump between whole counts. Its terms are bounded by the median,
 * since a few pixels may hold anything. */
static double typical_step(list steps) {
    const double middle = median(steps);
    running_mean bounded = {0};
    FOR (i, steps.count) add_to_mean(&bounded, fmin(steps.at[i] / middle, 16), 1);
    return fmin(2 * middle * mean_so_far(bounded), DBL_MAX);
}

static curve units_of(call_scope *scope, burnish_volume channel) {
    const memory_mark mark = scope->memory;
    list known = {0};
    list steps = {0};
    FOR (axis, 2) {
        const burnish_volume transposed = axis ? transposed_view(channel) : channel;
        const rectangle rest = {0, (ptrdiff_t)transposed.height, 1, (ptrdiff_t)transposed.width};
        burnish_volume some = burnish_thinned(box_view(transposed, rest), PROBES / 2);
        const list here = burnish_values(scope, some);
        some.data = (char *)some.data - transposed.column_stride;
        const list beside = burnish_values(scope, some);
        const list earlier = steps;
        steps = empty_list(scope, earlier.count + here.count);
        known = (list){here.at, 0};
        FOR (i, earlier.count) push(&steps, earlier.at[i]);
        FOR (i, here.count) {
            const double step = fabs(here.at[i] / 4 - beside.at[i] / 4);
            if (step > 0) push(&steps, step);
            if (!isnan(here.at[i])) push(&known, here.at[i]);
        }
    }
    const double middle = burnish_ranked(known, known.count / 2);
    double unit = typical_step(steps);
    if (!unit) {
        double ends[2];
        burnish_ends(scope, channel, ends);
        unit = ends[1] > ends[0] ? ends[1] / 4 - ends[0] / 4 : 0;
    }
    burnish_release_to(scope, mark);
    return level_curve(middle, fmax(unit, DBL_MIN));
}

static void draw_together(call_scope *scope, curve *units, ptrdiff_t channels) {
    list sizes = empty_list(scope, channels);
    FOR (c, channels) push(&sizes, units[c].unit);
    const double common = burnish_ranked(sizes, channels / 2);
    FOR (c, channels)
        units[c].unit = saturate(common, units[c].unit / ALIKE, units[c].unit * ALIKE);
}

scaled_sample burnish_scaled(call_scope *scope, noise_sample sample) {
    const burnish_volume plane = burnish_joined(scope, sample.windows);
    scaled_sample scaled = {sample, (ptrdiff_t)plane.channels, pixels_in(&plane)};
    scaled.planes = TAKE(scope, float, (scaled.channels * scaled.channel_size));
    scaled.units = TAKE(scope, curve, scaled.channels);
    FOR (c, scaled.channels) scaled.units[c] = units_of(scope, channel_view(plane, c));
    draw_together(scope, scaled.units, scaled.channels);
    FOR (c, scaled.channels)
        burnish_to_units(scope, scaled.units + c, channel_view(plane, c), window_of(&scaled, c, 0));
    return scaled;
}
