/* Chan and Chen, "Fast multilevel algorithm for a minimization problem in impulse noise
 * removal": find the damaged pixels, then fill them from the others. */
#include "impulse/transfer.h"

static const double DEFAULT_BETA = 100; /* The paper's, in 8-bit gray levels squared. */

void burnish_impulse_defaults(burnish_impulse_settings *settings) {
    if (settings)
        *settings = (burnish_impulse_settings){
            .power = 1.3, .noisy_edge_weight = 1, .tolerance = 2e-6, .max_iterations = 200};
}

static burnish_status check(const burnish_impulse_settings *s, const burnish_image *input) {
    const bool valid = (unsigned)s->regularizer <= BURNISH_REGULARIZER_TV &&
                       (unsigned)s->noise <= BURNISH_RANDOM_IMPULSE && is_non_negative(s->beta) &&
                       s->power > 1 && s->power <= 2 && s->noisy_edge_weight >= 1e-6 &&
                       s->noisy_edge_weight <= 1e6 && is_non_negative(s->fidelity) &&
                       (s->fidelity == 0 || s->regularizer == BURNISH_REGULARIZER_TV) &&
                       is_non_negative(s->tolerance) && s->max_iterations > 0 && s->levels >= 0;
    burnish_status status = valid ? BURNISH_OK : BURNISH_ERROR_PARAMETER;
    const burnish_image *const others[] = {s->mask, s->initial, s->flagged};
    for (int i = 0; i < 3 && status == BURNISH_OK; i++) {
        if (others[i]) status = burnish_image_check_like(others[i], input);
        if (others[i] && i != 1 && others[i]->type != BURNISH_UINT8) status = BURNISH_ERROR_LAYOUT;
    }
    return status;
}

static burnish_status flag_salt_and_pepper(transfer *t) {
    const gapped_image *const image = &t->image;
    burnish_status status = burnish_transfer_survey(t);
    for (ptrdiff_t c = 0; c < image->channels && status == BURNISH_OK; c++) {
        const ptrdiff_t area = image->height * image->width;
        uint8_t *const flags = image->missing + c * area;
        double densities[2];
        status = burnish_detect_salt_and_pepper(t->crew, t->input, c, t->ranges[c].low,
                                                t->ranges[c].high, flags, densities);
        if (!memchr(flags, 0, (size_t)area)) memset(flags, 0, (size_t)area);
    }
    return status;
}

static burnish_status flag(transfer *t, const burnish_impulse_settings *s) {
    burnish_status status = BURNISH_OK;
    if (s->mask) return burnish_transfer_mask(t, s->mask, true);
    if (s->fidelity > 0) return status;
    if (s->noise == BURNISH_SALT_AND_PEPPER) return flag_salt_and_pepper(t);
    TRY(burnish_transfer_survey(t));
    TRY(burnish_transfer_load(t, NULL));
    TRY(burnish_detect_random_impulses(t->crew, &t->image, 0.9));
cleanup:
    return status;
}

static burnish_status fill(transfer *t, burnish_impulse_settings s, burnish_report *report) {
    if (s.regularizer == BURNISH_REGULARIZER_STEERED)
        return burnish_fill_steered(t->crew, &t->image, s.initial, STEERED_FINAL,
                                    burnish_team_remaining(t->crew), report);
    s.beta = s.beta > 0 ? CLAMP(s.beta * t->scale * t->scale, 1e-12, 1e12) : DEFAULT_BETA;
    if (s.fidelity > 0) s.fidelity = CLAMP(s.fidelity / t->scale, 1e-12, 1e12);
    const double order = s.regularizer == BURNISH_REGULARIZER_POWER ? s.power : 1;
    return burnish_fill_multilevel(t->crew, &t->image, s.initial, &s, pow(t->scale, -order),
                                   report);
}

burnish_status burnish_impulse(const burnish_image *input, const burnish_image *output,
                               const burnish_impulse_settings *settings,
                               const burnish_context *context, burnish_report *report) {
    burnish_impulse_settings s;
    if (settings) s = *settings;
    else burnish_impulse_defaults(&s);
    report_begin(report);

    transfer t = {.input = input};
    burnish_status status;
    TRY(burnish_image_check_pair(input, output));
    TRY(check(&s, input));
    TRY(burnish_team_open(&t.crew, context));
    TRY(burnish_transfer_open(&t));
    TRY(flag(&t, &s));
    TRY(burnish_transfer_survey(&t));
    TRY(burnish_transfer_load(&t, s.initial));
    TRY(fill(&t, s, report));
    TRY(burnish_transfer_store(&t, output, s.fidelity > 0));
    if (s.flagged) TRY(burnish_transfer_mask(&t, s.flagged, false));
cleanup:
    burnish_transfer_release(&t);
    return burnish_team_close(t.crew, status);
}
