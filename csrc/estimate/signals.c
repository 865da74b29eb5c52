#include "estimate/signals.h"

#include "noise/find_outliers.h"

static double share_of_spikes(call_scope *scope, burnish_volume line, const burnish_noise *noise) {
    const list values = burnish_values(scope, line);
    list known = empty_list(scope, values.count);
    FOR (i, values.count)
        if (i % (ptrdiff_t)line.width < 4096 && !isnan(values.at[i])) push(&known, values.at[i]);
    const double usual = median(known);
    FOR (i, values.count)
        if (isnan(values.at[i])) values.at[i] = usual;
    burnish_volume whole = burnish_volume_packed(values.at, BURNISH_FLOAT64, 1, 1, line.width, 1);
    whole.channels = line.channels;
    whole.channel_stride = whole.row_stride;
    const ptrdiff_t spikes = burnish_find_outliers(scope, whole, noise, whole_frame(&whole),
                                                   TAKE(scope, uint8_t, values.count));
    return (double)spikes / (double)values.count;
}

burnish_noise burnish_signal_noise(call_scope *scope, noise_sample sample,
                                   burnish_noise_kind wanted) {
    static const double ONE = 1;
    const burnish_volume line = burnish_joined(scope, sample.windows);
    const ptrdiff_t columns = (ptrdiff_t)line.channels;
    double *const sigmas = TAKE(scope, double, columns);
    burnish_table *const tables = TAKE(scope, burnish_table, columns);
    burnish_noise noise = {BURNISH_NOISE_GAUSSIAN};
    FOR (c, columns) {
        double *const bands = TAKE(scope, double, SIGNAL_BANDS);
        const memory_mark mark = scope->memory;
        const burnish_volume column = channel_view(line, c);
        const double *const found =
            wanted == BURNISH_NOISE_GAUSSIAN ? NULL : burnish_signal_spectrum(scope, column);
        sigmas[c] =
            found ? burnish_rms(found, SIGNAL_BANDS)
                  : burnish_finest_sigma(scope, burnish_closed_up(scope, column), WHITE_BLOCKS);
        tables[c] = found ? row_table(bands, SIGNAL_BANDS) : row_table(&ONE, 1);
        if (found) {
            FOR (k, SIGNAL_BANDS) bands[k] = found[k] / or_else(sigmas[c], 1);
            noise.kind = BURNISH_NOISE_CORRELATED;
            noise.correlation = (burnish_tables){tables, (size_t)columns};
        }
        burnish_release_to(scope, mark);
    }
    noise.sigma = burnish_rms(sigmas, columns);
    if (lowest_of(sigmas, columns) < 0.75 * highest_of(sigmas, columns))
        noise.channel_sigmas = row_table(sigmas, columns);
    if (wanted == BURNISH_NOISE_GAUSSIAN || !lowest_of(sigmas, columns)) return noise;

    if (noise.kind == BURNISH_NOISE_GAUSSIAN) burnish_follow_level(scope, sample, wanted, &noise);
    burnish_noise in_line = noise;
    if (sample.windows.depth > 1) in_line.level_map.rows = 0;
    noise.outliers = share_of_spikes(scope, line, &in_line);
    return noise;
}
