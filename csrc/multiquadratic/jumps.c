#include "multiquadratic/jumps.h"

static const double LEVEL_QUANTILE = 2.75; /* Of a standard normal, for 0.3 %. */
/* This many samples on each side, over the squared height in sigmas, measure a step beside a slope
 * to a fifth of its height. */
static const double SAMPLES_A_STEP = 200;
enum { NARROWEST = 3, WIDEST = 100 };

/* The weighted least-squares line through some samples. */
typedef struct {
    double weight, center, mean, squares, products;
} line_fit;

static line_fit line_through(const fitted_signal *signal, ptrdiff_t first, ptrdiff_t end) {
    line_fit line = {0};
    for (ptrdiff_t i = first; i < end; i++) {
        const double weight = signal->weights ? signal->weights[i] : 1;
        if (!weight) continue;
        line.weight += weight;
        const double offset = (double)i - line.center;
        line.center += offset * (weight / line.weight);
        line.mean += (signal->samples[i] - line.mean) * (weight / line.weight);
        line.squares += weight * offset * ((double)i - line.center);
        line.products += weight * offset * (signal->samples[i] - line.mean);
    }
    return line;
}

static bool jumps_at(const fitted_signal *signal, ptrdiff_t i) {
    return fabs(signal->fit[i] - signal->fit[i - 1]) > signal->least_jump;
}

/* The squared slopes of the stretches are chi squared, in Wilson and Hilferty's approximation. */
bool burnish_is_level_between_jumps(const fitted_signal *signal) {
    double statistic = 0;
    double stretches = 0;
    ptrdiff_t first = 0;
    for (ptrdiff_t end = 1; end <= signal->length; end++) {
        if (end < signal->length && !jumps_at(signal, end)) continue;
        const line_fit line = line_through(signal, first, end);
        first = end;
        if (!(line.squares > 0)) continue;
        statistic += line.products * line.products / line.squares;
        stretches++;
    }
    if (!stretches) return false;
    const double spread = 2 / (9 * stretches);
    return statistic <=
           signal->variance * stretches * pow(1 - spread + LEVEL_QUANTILE * sqrt(spread), 3);
}

double burnish_largest_false_jump(const fitted_signal *signal) {
    double largest = 0;
    for (ptrdiff_t i = 1; i < signal->length; i++) {
        const double height = signal->fit[i] - signal->fit[i - 1];
        if (!jumps_at(signal, i) || fabs(height) <= largest) continue;
        const double wanted = SAMPLES_A_STEP * signal->variance / (height * height);
        const ptrdiff_t reach = (ptrdiff_t)CLAMP(wanted, NARROWEST, WIDEST);
        const line_fit before = line_through(signal, MAX(i - reach, 0), i);
        const line_fit after = line_through(signal, i, MIN(i + reach, signal->length));
        const double squares = before.squares + after.squares;
        if (!(before.weight && after.weight && squares > 0)) continue;
        const double slope = (before.products + after.products) / squares;
        const double step = after.mean - before.mean - slope * (after.center - before.center);
        if (step / height < 0.5) largest = fabs(height);
    }
    return largest;
}
