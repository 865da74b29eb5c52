#include "noise/numbers.h"

#include <stdlib.h>

void burnish_sort(double *values, ptrdiff_t count) {
    for (ptrdiff_t i = 1, j; i < count; i++) {
        const double value = values[i];
        for (j = i; j > 0 && values[j - 1] > value; j--) values[j] = values[j - 1];
        values[j] = value;
    }
}

typedef enum { BELOW, BELOW_OR_EQUAL } comparison;

/* Move the values that compare so with the pivot to the front, with no branch to mispredict. */
ALWAYS_INLINE ptrdiff_t partition(double *at, ptrdiff_t count, double pivot, comparison moved) {
    ptrdiff_t front = 0;
    FOR (i, count) {
        const double value = at[i];
        at[i] = at[front];
        at[front] = value;
        front += moved == BELOW_OR_EQUAL ? !(value > pivot) : value < pivot;
    }
    return front;
}

double burnish_ranked(list values, ptrdiff_t rank) {
    if (!values.count) return 0;
    double *at = values.at;
    ptrdiff_t count = values.count;
    for (uint64_t state = 1; count > 12;) {
        double some[3]; /* From places that no pattern in a picture can foresee. */
        FOR (i, 3) {
            state = state * 6364136223846793005u + 1442695040888963407u;
            some[i] = at[(state >> 24) % (uint64_t)count];
        }
        burnish_sort(some, 3);
        ptrdiff_t below = partition(at, count, some[1], BELOW);
        if (rank < below) {
            count = below;
            continue;
        }
        if (below <= count / 8) {
            below += partition(at + below, count - below, some[1], BELOW_OR_EQUAL);
            if (rank < below) return some[1];
        }
        at += below;
        count -= below;
        rank -= below;
    }
    burnish_sort(at, count);
    return at[rank];
}

double burnish_quantile(list values, double share) {
    if (!values.count) return 0;
    const double place = share * (double)(values.count - 1);
    const ptrdiff_t rank = (ptrdiff_t)place;
    const double below = burnish_ranked(values, rank);
    const double past = place - (double)rank;
    if (past == 0) return below;
    const double above = lowest_of(values.at + rank + 1, values.count - rank - 1);
    return above == below ? below : (1 - past) * below + past * above;
}

static uint64_t bits_of(double value) {
    uint64_t bits;
    value += 0.0; /* Negative zero is zero. */
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

ptrdiff_t *burnish_order(call_scope *scope, const double *keys, ptrdiff_t count) {
    enum { DIGIT = 11, DIGITS = 3, INDEX = 64 - DIGIT * DIGITS, MASK = (1 << DIGIT) - 1 };
    ptrdiff_t *const order = TAKE(scope, ptrdiff_t, count);
    const memory_mark mark = scope->memory;
    uint64_t *items = TAKE(scope, uint64_t, count);
    uint64_t *spare = TAKE(scope, uint64_t, count);
    uint32_t starts[DIGITS][MASK + 2] = {{0}};
    FOR (i, count) {
        const uint64_t bits = bits_of(keys[i]);
        items[i] = (bits >> 63 ? ~bits : bits | (uint64_t)1 << 63) >> INDEX << INDEX | (uint64_t)i;
        FOR (d, DIGITS) starts[d][(items[i] >> (INDEX + d * DIGIT) & MASK) + 1]++;
    }
    FOR (d, DIGITS) {
        FOR (j, MASK) starts[d][j + 1] += starts[d][j];
        FOR (i, count) spare[starts[d][items[i] >> (INDEX + d * DIGIT) & MASK]++] = items[i];
        uint64_t *const sorted = spare;
        spare = items;
        items = sorted;
    }
    FOR (i, count) order[i] = (ptrdiff_t)(items[i] & (((uint64_t)1 << INDEX) - 1));
    burnish_release_to(scope, mark);
    return order;
}

static int by_value(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

list burnish_distinct(call_scope *scope, list values, ptrdiff_t most) {
    int bits = 4;
    while ((ptrdiff_t)1 << bits < 4 * most) bits++;
    const uint64_t mask = ((uint64_t)1 << bits) - 1;
    int32_t *const slots = ZEROS(scope, int32_t, mask + 1); /* One more than a place in the list. */
    list found = empty_list(scope, most);
    FOR (i, values.count) {
        uint64_t slot = bits_of(values.at[i]) * 0x9e3779b97f4a7c15u >> (64 - bits);
        while (slots[slot] && found.at[slots[slot] - 1] != values.at[i]) slot = (slot + 1) & mask;
        if (slots[slot]) continue;
        if (found.count == most) return (list){found.at, 0};
        push(&found, values.at[i]);
        slots[slot] = (int32_t)found.count;
    }
    qsort(found.at, (size_t)found.count, sizeof *found.at, by_value);
    return found;
}

double burnish_interpolate(double x, const double *xs, const double *ys, ptrdiff_t count) {
    if (!(x > xs[0])) return ys[0];
    if (x >= xs[count - 1]) return ys[count - 1];
    ptrdiff_t i = 0;
    for (ptrdiff_t rest = count - 1, half; (half = rest / 2) > 0; rest -= half)
        i += xs[i + half] <= x ? half : 0;
    return ys[i] + (ys[i + 1] - ys[i]) * ramp(x, xs[i], xs[i + 1]);
}

double burnish_rms(const double *values, ptrdiff_t count) {
    const double top = highest_of(values, count);
    double sum = 0;
    FOR (i, count) sum += squared(values[i] / or_else(top, 1));
    return top * sqrt(sum / (double)count);
}

void burnish_cut_moments(double depth, double *lift, double *lost) {
    const double beyond = erfc(depth / sqrt(2)) / 2;
    const double density = exp(-depth * depth / 2) / sqrt(2 * PI);
    *lift = density - depth * beyond;
    *lost = (1 - depth * depth) * beyond + depth * density;
}

void burnish_clipped_moments(const double ends[2], const double sigmas[2], clipped_moments *found) {
    const double range = ends[1] - ends[0];
    const double below = saturate(sigmas[0], 1e-9, MAX(range, 1e-9));
    const double above = saturate(sigmas[1], 1e-9, MAX(range, 1e-9));
    FOR (i, CLIPPED_POINTS) {
        const double truth =
            i < CLIPPED_POINTS / 2
                ? ends[0] + fmin((double)i / 16 * below, range / 2)
                : ends[1] - fmin((double)(CLIPPED_POINTS - 1 - i) / 16 * above, range / 2);
        double up, down, lost_below, lost_above;
        burnish_cut_moments(saturate((truth - ends[0]) / below, 0, 30), &up, &lost_below);
        burnish_cut_moments(saturate((ends[1] - truth) / above, 0, 30), &down, &lost_above);
        found->truth[i] = truth;
        found->means[i] = truth + below * up - above * down;
        found->kept[i] = 1 - lost_below - lost_above - squared(up - down);
    }
}
