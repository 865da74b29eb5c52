/* Gaussian noise that was cut off at the ends of the range, as an 8-bit file cuts it. */
#include "estimate/survey.h"

enum { FEWEST_IN_TAIL = 100 };

static void find_ends(call_scope *scope, burnish_volume plane, double clipping[2]) {
    const ptrdiff_t height = (ptrdiff_t)plane.height;
    const ptrdiff_t width = (ptrdiff_t)plane.width;
    const burnish_volume some =
        burnish_thinned(box_view(plane, (rectangle){0, height, 0, width - 1}), 1 << 14);
    const list here = burnish_values(scope, some);
    double ends[2] = {INFINITY, -INFINITY};
    double next[2] = {INFINITY, -INFINITY};
    scope->kernels->extend(here.at, here.count, ends);
    ptrdiff_t at_end[2] = {0}, known = 0;
    FOR (i, here.count) {
        at_end[0] += here.at[i] == ends[0];
        at_end[1] += here.at[i] == ends[1];
    }
    if (at_end[0] + at_end[1] <= 8) return;

    list inner = empty_list(scope, here.count);
    FOR (i, here.count) {
        known += !isnan(here.at[i]);
        if (here.at[i] > ends[0] && here.at[i] < ends[1]) push(&inner, here.at[i]);
    }
    if (4 * inner.count < known) return;
    scope->kernels->extend(inner.at, inner.count, next);
    burnish_volume right = some;
    right.data = (char *)right.data + plane.column_stride;
    const list beside = burnish_values(scope, right);
    double found[2] = {-INFINITY, INFINITY};
    FOR (side, 2) {
        double next_in = 0, alone = 0;
        FOR (i, here.count) {
            next_in += here.at[i] == next[side];
            alone += here.at[i] == ends[side] && beside.at[i] != ends[side];
        }
        const double count = (double)at_end[side];
        if (count > fmax(fmax((double)known / 500, 8), 4 * next_in) && alone > 0.35 * count)
            found[side] = ends[side];
    }
    /* Counts pile up at zero too, but take few values. */
    if ((isfinite(found[0]) || isfinite(found[1])) && !burnish_distinct(scope, inner, 23).count)
        memcpy(clipping, found, sizeof found);
}

void burnish_find_clipping(call_scope *scope, burnish_volume plane, double clipping[2]) {
    const memory_mark mark = scope->memory;
    clipping[0] = clipping[1] = 0;
    if (MIN(plane.height, plane.width) >= 8) find_ends(scope, plane, clipping);
    burnish_release_to(scope, mark);
}

double burnish_clipped_sigma(call_scope *scope, const block_survey *survey,
                             const double clipping[2]) {
    double ends[2];
    double *const kept = TAKE(scope, double, survey->count);
    double *const fine = TAKE(scope, double, survey->count);
    FOR (side, 2) ends[side] = saturate(normalized(survey, clipping[side]), -100, 100);
    FOR (i, survey->count) fine[i] = survey->blocks[i].fine;
    double sigma = sqrt(median((list){fine, survey->count}));
    FOR (turn, 3) {
        if (sigma < 1e-9) return 0;
        clipped_moments moments;
        burnish_clipped_moments(ends, (double[]){sigma, sigma}, &moments);
        FOR (i, survey->count)
            kept[i] = fmax(burnish_interpolate(survey->blocks[i].mean, moments.means, moments.kept,
                                               CLIPPED_POINTS),
                           1e-3);
        const double least = 0.7 * highest_of(kept, survey->count);
        list coarse = empty_list(scope, survey->count);
        FOR (i, survey->count) {
            if (kept[i] < least || survey->blocks[i].fine <= 0) continue;
            fine[coarse.count] = survey->blocks[i].fine / kept[i];
            push(&coarse, survey->blocks[i].coarse / kept[i]);
        }
        const ptrdiff_t *const order = burnish_order(scope, coarse.at, coarse.count);
        running_mean flattest = {0};
        FOR (i, MIN(coarse.count / 6 + 1, coarse.count)) add_to_mean(&flattest, fine[order[i]], 1);
        sigma = sqrt(mean_so_far(flattest));
    }
    return length_of(survey, sigma);
}

/* The x below which a standard normal variable lies with this chance, by bisection. */
static double normal_quantile(double chance) {
    double low = -6, high = 6;
    FOR (turn, 24) {
        const double middle = (low + high) / 2;
        if (erfc(-middle / sqrt(2)) / 2 < chance) low = middle;
        else high = middle;
    }
    return low;
}

/* A pixel between two clipped ones lies in the same area. The share of those that are clipped too
 * says where the cut lies, in sigmas, and the median of the rest how long a sigma is. */
tail_estimate burnish_sigma_of_tail(call_scope *scope, burnish_volume plane, double end) {
    const memory_mark mark = scope->memory;
    const rectangle inner = {0, (ptrdiff_t)plane.height, 0, (ptrdiff_t)plane.width - 2};
    burnish_volume some = burnish_thinned(box_view(plane, inner), 1 << 16);
    list row[3];
    FOR (i, 3) {
        row[i] = burnish_values(scope, some);
        some.data = (char *)some.data + plane.column_stride;
    }
    list halves = empty_list(scope, row->count);
    double between = 0;
    FOR (i, row->count) {
        if (row[0].at[i] != end || row[2].at[i] != end || isnan(row[1].at[i])) continue;
        between++;
        if (row[1].at[i] != end) push(&halves, fabs(row[1].at[i] / 2 - end / 2));
    }
    tail_estimate found = {0};
    if (halves.count >= FEWEST_IN_TAIL) {
        const double cut = 1 - (double)halves.count / between;
        const double length = normal_quantile((1 + cut) / 2) - normal_quantile(cut);
        found.sigma = fmin(2 * (median(halves) / length), DBL_MAX);
        found.share = (double)halves.count / (double)row->count;
    }
    burnish_release_to(scope, mark);
    return found;
}
