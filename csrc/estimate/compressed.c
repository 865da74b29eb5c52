/* The blocks and the ringing of a picture that has been through JPEG. */
#include "estimate/jpeg.h"

double burnish_coarse_step(const double *steps) {
    double sum = 0;
    FOR (i, 9) sum += steps[i / 3 * 8 + i % 3] / 9;
    return sum;
}

/* The sigma at which blocks and ringing are best removed. `count` is one of the 8-bit file. Fitted
 * on the tuning crops at qualities 10, 50 and 90. */
static double artifact_level(const double *steps, double count) {
    return fmin(2.9 * pow(count, 0.55) * pow(burnish_coarse_step(steps), 0.45), DBL_MAX);
}

void burnish_complete_jpeg(call_scope *scope, noise_sample sample, bool placed,
                           burnish_noise *noise) {
    block_survey survey =
        burnish_survey(scope, burnish_joined(scope, sample.windows), SURVEY_BLOCKS);
    burnish_find_step(scope, &survey);
    const double count =
        survey.step
            ? or_else(length_of(&survey, 255 * survey.step < 8 ? survey.step : 1.0 / 255), 1)
            : 1;
    if (!placed)
        burnish_find_grid(scope, &(counted_picture){sample.windows, survey.ends[0], count},
                          noise->block_origin);
    noise->sigma = or_else(noise->sigma, artifact_level(noise->quantization.values, count));
}

burnish_noise burnish_find_jpeg(call_scope *scope, burnish_volume windows,
                                const block_survey *survey) {
    burnish_noise noise = {BURNISH_NOISE_JPEG};
    const bool has_eight_bits = survey->step > 1 / 255.5 && survey->step < 1.0 / 8;
    if (!has_eight_bits || (windows.channels != 1 && windows.channels != 3)) return noise;
    const counted_picture picture = {windows, survey->ends[0], length_of(survey, survey->step)};
    if (picture.unit < DBL_MIN || !burnish_find_grid(scope, &picture, noise.block_origin))
        return noise;
    const double *const steps = burnish_find_steps(scope, &picture, noise.block_origin);
    if (!steps) return noise;
    noise.quantization = row_table(steps, 64);
    noise.sigma = artifact_level(steps, picture.unit);
    return noise;
}
