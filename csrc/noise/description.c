#include "noise/description.h"

enum { MOST_CELLS = 1 << 28, RUN = 512, RICIAN_POINTS = 32 };
static const double LEAST_PHOTONS = 0.1; /* An expected count below this is not told from it. */

static bool has_shape(burnish_table table) {
    return table.values && table.rows && table.columns && table.columns <= MOST_CELLS / table.rows;
}

static bool holds_levels(burnish_table table) {
    if (!has_shape(table)) return false;
    FOR (i, cells_in(table))
        if (!is_non_negative(table.values[i])) return false;
    return true;
}

static bool is_curve(burnish_table table) {
    if (!has_shape(table) || table.columns != 2) return false;
    FOR (i, table.rows) {
        const double *const point = table.values + 2 * i;
        if (!isfinite(point[0]) || !is_non_negative(point[1]) || (i && point[0] <= point[-2]))
            return false;
    }
    return true;
}

static bool are_all(burnish_tables tables, bool (*is_valid)(burnish_table)) {
    FOR (i, tables.count)
        if (!tables.tables || !is_valid(tables.tables[i])) return false;
    return tables.count <= MOST_CELLS;
}

static bool is_share(double x) { return x >= 0 && x <= 1; }

burnish_status burnish_noise_check(const burnish_noise *noise) {
    const burnish_table steps = noise->quantization;
    const bool valid = noise->kind != BURNISH_NOISE_AUTO && is_kind(noise->kind) &&
                       is_non_negative(noise->sigma) && is_share(noise->density) &&
                       is_share(noise->outliers) && is_non_negative(noise->gain) &&
                       isfinite(noise->offset) && is_non_negative(noise->read_noise) &&
                       is_non_negative(noise->looks) &&
                       (noise->gamma == 0 || (noise->gamma >= 1 && noise->gamma <= 4)) &&
                       noise->clipping[0] <= noise->clipping[1] &&
                       (!noise->channel_sigmas.rows || holds_levels(noise->channel_sigmas)) &&
                       (!noise->level_map.rows || holds_levels(noise->level_map)) &&
                       (!steps.rows || (holds_levels(steps) && steps.columns == 64)) &&
                       are_all(noise->spectrum, holds_levels) && are_all(noise->curves, is_curve) &&
                       are_all(noise->correlation, holds_levels) &&
                       (unsigned)noise->block_origin[0] < 8 && (unsigned)noise->block_origin[1] < 8;
    return valid ? BURNISH_OK : BURNISH_ERROR_PARAMETER;
}

static void move_table(burnish_table *table, double **room) {
    if (table->rows)
        table->values = memcpy(*room, table->values, (size_t)cells_in(*table) * sizeof **room);
    *room += cells_in(*table);
}

void burnish_noise_keep(call_scope *scope, const burnish_noise *from, burnish_noise *to) {
    burnish_noise kept = *from;
    burnish_table *const singles[] = {&kept.channel_sigmas, &kept.level_map, &kept.quantization};
    burnish_tables *const sets[] = {&kept.spectrum, &kept.curves, &kept.correlation};
    size_t cells = 0, tables = 0;
    FOR (i, 3) {
        cells += (size_t)cells_in(*singles[i]);
        tables += sets[i]->count;
        FOR (j, sets[i]->count) cells += (size_t)cells_in(sets[i]->tables[j]);
    }
    kept.storage = burnish_allocate(cells * sizeof(double) + tables * sizeof(burnish_table), 1);
    burnish_require(scope, fits(kept.storage));
    double *room = kept.storage;
    burnish_table *next = (burnish_table *)(room + cells);
    FOR (i, 3) {
        move_table(singles[i], &room);
        FOR (j, sets[i]->count) {
            next[j] = sets[i]->tables[j];
            move_table(next + j, &room);
        }
        sets[i]->tables = sets[i]->count ? next : NULL;
        next += sets[i]->count;
    }
    *to = kept;
}

void burnish_noise_release(burnish_noise *noise) {
    if (!noise) return;
    burnish_free(noise->storage);
    *noise = (burnish_noise){0};
}

double burnish_variance(const curve *law, double value) {
    const ptrdiff_t last = law->count - 1;
    const double past = value - law->values[last];
    if (!(past > 0)) return burnish_interpolate(value, law->values, law->variances, law->count);
    const double rise = last ? law->variances[last] - law->variances[last - 1] : 0;
    const double slope = rise > 0 ? rise / (law->values[last] - law->values[last - 1]) : 0;
    return law->variances[last] + past * (slope + law->bend * past);
}

double burnish_amplitude_mean(double looks) {
    looks = saturate(looks, 1e-3, 1e6);
    if (looks > 100) return 1 - 1 / (8 * looks) + 1 / (128 * looks * looks);
    return tgamma(looks + 0.5) / tgamma(looks) / sqrt(looks);
}

double burnish_amplitude_spread(double looks) {
    return sqrt(fmax(1 / squared(burnish_amplitude_mean(looks)) - 1, 1e-9));
}

/* The magnitude is a Poisson mixture of chi variables with 2, 4, 6... degrees of freedom. */
static double mean_magnitude(double signal) {
    const double rate = signal * signal / 2;
    double term = exp(-rate) * sqrt(PI / 2);
    double sum = 0;
    for (double k = 1; k < 2 * rate + 40; k++) {
        sum += term;
        term *= rate / k * (k + 0.5) / k;
    }
    return sum;
}

curve burnish_rician_curve(call_scope *scope, double sigma) {
    list means = empty_list(scope, RICIAN_POINTS + 2);
    list variances = empty_list(scope, RICIAN_POINTS + 2);
    FOR (i, RICIAN_POINTS) {
        const double signal = (double)i / 4 + squared((double)i / 16);
        push(&means, mean_magnitude(signal));
        push(&variances, 2 + squared(signal) - squared(means.at[i]));
    }
    FOR (i, 2) { /* A curve goes on as it ends, which is level. */
        push(&means, 100 * (double)(i + 1));
        push(&variances, 1);
    }
    return (curve){0, sigma, means.count, means.at, variances.at, 0};
}

static curve tabulated(call_scope *scope, burnish_table points) {
    list values = empty_list(scope, (ptrdiff_t)points.rows);
    list variances = empty_list(scope, (ptrdiff_t)points.rows);
    curve law = {points.values[0], 0, 0, values.at, variances.at, 0};
    FOR (i, points.rows) law.unit = MAX(law.unit, points.values[2 * i + 1]);
    if (!law.unit) return law;
    FOR (i, points.rows) {
        const double value = to_units(&law, points.values[2 * i]);
        if (i && value < values.at[values.count - 1] + 1e-30) continue;
        push(&values, value);
        push(&variances, fmax(squared(points.values[2 * i + 1] / law.unit), 1e-12));
    }
    law.count = values.count;
    return law;
}

curve burnish_curve_of(call_scope *scope, const burnish_noise *noise, ptrdiff_t channel,
                       double typical) {
    if (noise->curves.count)
        return tabulated(scope, noise->curves.tables[(size_t)channel % noise->curves.count]);
    if (noise->kind == BURNISH_NOISE_POISSON) {
        const double gain = or_else(noise->gain, 1);
        const double read = squared(fmin(noise->read_noise / gain, 1e6));
        const double first = fmax(LEAST_PHOTONS - read, 0);
        const double second = first + 1 + read;
        const double *const at =
            list_of(scope, (double[]){first, second, first + read, second + read}, 4).at;
        return (curve){noise->offset, gain, 2, at, at + 2, 0};
    }
    if (noise->kind == BURNISH_NOISE_SPECKLE) {
        const double bend = noise->amplitude ? squared(burnish_amplitude_spread(noise->looks))
                                             : 1 / saturate(noise->looks, 1e-3, 1e6);
        const double *const at = list_of(scope, (double[]){0, 1e-12 * bend}, 2).at;
        return (curve){0, or_else(typical, 1), 1, at, at + 1, bend};
    }
    const double sigma = channel_sigma(noise, channel);
    return noise->kind == BURNISH_NOISE_RICIAN ? burnish_rician_curve(scope, sigma)
                                               : level_curve(0, sigma);
}

typedef struct {
    const noise_kernels *kernels;
    curve units;
    burnish_volume from;
    float *to;
} conversion;

static void convert_rows(const void *job, ptrdiff_t first, ptrdiff_t end, void *scratch) {
    (void)scratch;
    const conversion work = *(const conversion *)job;
    const ptrdiff_t width = (ptrdiff_t)work.from.width;
    double values[RUN];
    for (ptrdiff_t y = first; y < end; y++)
        for (ptrdiff_t x = 0; x < width; x += RUN) {
            const ptrdiff_t count = MIN(RUN, width - x);
            work.kernels->read(image_run(&work.from, 0, y, x, count), values);
            work.kernels->rescale(values, count, work.units.origin, work.units.unit,
                                  work.to + y * width + x);
        }
}

void burnish_to_units(call_scope *scope, const curve *units, burnish_volume channel, float *to) {
    if (channel.width == 1) channel = transposed_view(channel);
    burnish_for_ranges(scope, convert_rows, &(conversion){scope->kernels, *units, channel, to},
                       image_rows(&channel), rows_a_task((ptrdiff_t)channel.width), 0);
}

double burnish_table_at(burnish_table table, double down, double across) {
    const double y = saturate(down, 0, 1) * (double)(table.rows - 1);
    const double x = saturate(across, 0, 1) * (double)(table.columns - 1);
    const size_t row = (size_t)y;
    const size_t column = (size_t)x;
    const size_t next = column + 1 < table.columns;
    const double *const above = table.values + row * table.columns + column;
    const double *const below = row + 1 < table.rows ? above + table.columns : above;
    const double right = x - (double)column;
    const double lower = y - (double)row;
    return (1 - lower) * ((1 - right) * above[0] + right * above[next]) +
           lower * ((1 - right) * below[0] + right * below[next]);
}

float *burnish_levels_of(call_scope *scope, const burnish_noise *noise, burnish_volume like,
                         placement where) {
    if (!noise->level_map.rows) return NULL;
    const ptrdiff_t height = (ptrdiff_t)like.height;
    const ptrdiff_t width = (ptrdiff_t)like.width;
    const double down = 1 / (double)MAX(where.frame[0] - 1, 1);
    const double across = 1 / (double)MAX(where.frame[1] - 1, 1);
    float *const levels = TAKE(scope, float, pixels_in(&like));
    FOR (y, height)
        FOR (x, width) {
            const double level =
                burnish_table_at(noise->level_map, (double)(where.corner[0] + y) * down,
                                 (double)(where.corner[1] + x) * across);
            levels[y * width + x] = (float)saturate(level, 1e-6, 1e6);
        }
    for (ptrdiff_t i = height * width; i < pixels_in(&like); i++)
        levels[i] = levels[i - height * width];
    return levels;
}
