/* The level of white noise. Flatness is judged on the coarser cosines. White noise in the two sets
 * is independent, so choosing blocks by one does not bias the measurement of the other. */
#include "estimate/survey.h"

enum { MOST_CLOSED_UP = 1 << 23, SPECTRUM_LENGTH = 128 };

/* Padding and saturated areas say nothing about the noise in the rest. */
static void drop_repeats(call_scope *scope, block_survey *survey) {
    list repeats = empty_list(scope, survey->count);
    FOR (i, survey->count)
        if (survey->blocks[i].repeats < survey->area - 1) push(&repeats, survey->blocks[i].repeats);
    const double most = fmin(median(repeats) + 4, survey->area - 2);
    ptrdiff_t kept = 0;
    FOR (i, survey->count)
        if (survey->blocks[i].repeats <= most) survey->blocks[kept++] = survey->blocks[i];
    survey->count = kept;
}

static double band_sigma(list room, const double *sizes, ptrdiff_t blocks, int first, int end) {
    FOR (i, blocks)
        for (int k = first; k < end; k++) push(&room, sizes[i * (SPECTRUM_LENGTH - 1) + MAX(k, 0)]);
    return MAD_TO_SIGMA * median(room);
}

/* The spectrum of such noise levels off at low frequencies, where that of a smooth signal goes on
 * rising. The median over cosines and blocks sees neither a few tones nor a few steps. */
double *burnish_signal_spectrum(call_scope *scope, burnish_volume line) {
    static const int EDGES[] = {2, 7, 15, 31, 63, SPECTRUM_LENGTH - 1};
    const ptrdiff_t length = (ptrdiff_t)line.width;
    if (length < 4 * SPECTRUM_LENGTH) return NULL;
    block_survey survey = burnish_survey_at(scope, line, 1, SPECTRUM_LENGTH, 1,
                                            MAX(length / 2048, SPECTRUM_LENGTH / 4));
    drop_repeats(scope, &survey);
    if (survey.count < 8) return NULL;
    list sizes = empty_list(scope, survey.count * SPECTRUM_LENGTH);
    const list room = empty_list(scope, survey.count * SPECTRUM_LENGTH);
    FOR (i, survey.count)
        burnish_push_cosines(&survey, survey.blocks + i, 0, SPECTRUM_LENGTH - 1, &sizes);
    double levels[5];
    FOR (i, 5) levels[i] = band_sigma(room, sizes.at, survey.count, EDGES[i], EDGES[i + 1]);
    const double lowest = levels[0];
    const double low = levels[1];
    const double middle = levels[2];
    const double high = levels[3];
    const double fine = levels[4];
    const double chance = sqrt(SPECTRUM_LENGTH / (double)length);
    const bool levels_off =
        fmin(low / or_else(middle, 1e-30), lowest / or_else(low, 1e-30)) < 1.12 + chance / 2 &&
        lowest < (1.4 + chance) * low;
    if (!levels_off || fmin(low, lowest) <= (1.4 + chance) * fine ||
        low <= 0.5 * fmax(middle, high))
        return NULL;
    double *const bands = TAKE(scope, double, SIGNAL_BANDS);
    const int width = SPECTRUM_LENGTH / SIGNAL_BANDS;
    for (int i = 0; i < SIGNAL_BANDS; i++)
        bands[i] = length_of(&survey, i ? band_sigma(room, sizes.at, survey.count, i * width - 1,
                                                     (i + 1) * width - 1)
                                        : fmin(low, lowest));
    return bands;
}

double burnish_white_sigma_in(call_scope *scope, block_survey survey) {
    survey.blocks = memcpy(TAKE(scope, block_summary, survey.count), survey.blocks,
                           (size_t)survey.count * sizeof *survey.blocks);
    drop_repeats(scope, &survey);
    burnish_drop_silence(scope, &survey);
    double *const coarse = TAKE(scope, double, survey.count);
    FOR (i, survey.count) coarse[i] = survey.blocks[i].coarse;
    const ptrdiff_t *const order = burnish_order(scope, coarse, survey.count);
    const ptrdiff_t count = MIN(MAX(survey.count / 16, 64), survey.count);
    list sizes = empty_list(scope, count * survey.area);
    FOR (i, count)
        burnish_push_cosines(&survey, survey.blocks + order[i], survey.split, survey.area - 1,
                             &sizes);
    return length_of(&survey, MAD_TO_SIGMA * median(sizes));
}

static double white_sigma(call_scope *scope, burnish_volume plane, ptrdiff_t most) {
    if (plane.width == 1) plane = transposed_view(plane);
    if (pixels_in(&plane) * (ptrdiff_t)plane.channels <= MOST_CLOSED_UP)
        plane = burnish_closed_up(scope, plane);
    /* A signal's noise may have been filtered, and then its lowest frequencies are what matters. */
    const bool is_signal = plane.height == 1 && plane.channels == 1;
    const double *const bands = is_signal ? burnish_signal_spectrum(scope, plane) : NULL;
    return bands ? bands[0] : burnish_finest_sigma(scope, plane, most);
}

double burnish_finest_sigma(call_scope *scope, burnish_volume plane, ptrdiff_t most) {
    block_survey survey = burnish_survey(scope, plane, most);
    if (!survey.count) { /* So little is known that it is best read as one line. */
        const list all = burnish_values(scope, plane);
        list known = {all.at, 0};
        FOR (i, MIN(all.count, (ptrdiff_t)BURNISH_MAX_SIDE))
            if (isfinite(all.at[i])) push(&known, all.at[i]);
        if (!known.count) return 0;
        survey = burnish_survey(
            scope, burnish_volume_packed(known.at, BURNISH_FLOAT64, 1, 1, (size_t)known.count, 1),
            most);
    }
    return burnish_white_sigma_in(scope, survey);
}

double burnish_white_sigma(call_scope *scope, burnish_volume plane, ptrdiff_t most) {
    const memory_mark mark = scope->memory;
    const double sigma = white_sigma(scope, plane, most);
    burnish_release_to(scope, mark);
    return sigma;
}
