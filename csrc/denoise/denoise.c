/* The one-call denoiser. It cuts a large plane as the Python layer does, which must also cut arrays
 * that are not in memory, so that both give the same pixels. */
#include "denoise/denoise.h"
#include "estimate/estimate.h"

enum {
    TILE = 2048,
    GRAIN = 256,       /* Tiles start at multiples of this, so that pyramids lie alike in each. */
    WIDEST_HALO = 96,  /* Binned photons and coarse blotches reach furthest. */
    SIGNAL_MEMORY = 16 /* How much further a signal's samples reach than an image's. */
};

typedef struct {
    const burnish_volume *input, *output;
    burnish_denoise_settings settings;
} request;

static ptrdiff_t halo_for(const burnish_denoise_settings *d) {
    static const ptrdiff_t HALOS[] = {
        [BURNISH_FAST] = 32, [BURNISH_BALANCED] = 48, [BURNISH_BEST] = 64};
    const burnish_noise *const n = d->noise;
    const bool is_white = n ? n->kind == BURNISH_NOISE_GAUSSIAN && !n->curves.count &&
                                  !n->correlation.count && !n->mosaic
                            : d->kind == BURNISH_NOISE_GAUSSIAN || (!d->kind && d->sigma >= 0);
    return is_white ? HALOS[d->quality] : WIDEST_HALO;
}

static ptrdiff_t cut_at(ptrdiff_t number, ptrdiff_t count, ptrdiff_t length) {
    return MIN(GRAIN * (number * ceil_div(length, GRAIN) / count), length);
}

static void denoise(scope *s, void *job) {
    const request *const q = job;
    const burnish_denoise_settings *const d = &q->settings;
    const burnish_volume in = *q->input;
    burnish_require(s, burnish_image_summarize(&in, s->crew, TAKE(s, sample_summary, in.channels)));
    burnish_noise noise = d->noise ? *d->noise : (burnish_noise){0};
    if (!d->noise && d->sigma < 0)
        noise = burnish_measure_noise(s, burnish_sample_of(s, in), d->kind, -1).noise;

    const ptrdiff_t height = (ptrdiff_t)in.height, width = (ptrdiff_t)in.width;
    const ptrdiff_t side = MAX((ptrdiff_t)(TILE * fmin(sqrt(2.0 / (double)in.channels), 1)),
                               2 * (halo_for(d) + GRAIN));
    const ptrdiff_t most = MAX(side, side * side / MIN(height, width)) / GRAIN * GRAIN;
    const ptrdiff_t down = ceil_div(height, most), across = ceil_div(width, most);
    const ptrdiff_t halo = halo_for(d) * (is_line(&in) ? SIGNAL_MEMORY : 1);
    const memory_mark mark = s->memory;
    FOR (i, down * across) {
        const rectangle own = {
            cut_at(i / across, down, height), cut_at(i / across + 1, down, height),
            cut_at(i % across, across, width), cut_at(i % across + 1, across, width)};
        const ptrdiff_t top = MAX(own.top - halo, 0), left = MAX(own.left - halo, 0);
        removal r = {box_view(in, (rectangle){top, MIN(own.bottom + halo, height), left,
                                              MIN(own.right + halo, width)}),
                     *q->output,
                     {{top, left}, {height, width}},
                     .quality = d->quality,
                     .strength = d->strength};
        if (down * across > 1) r.out = burnish_blank(s, r.in, in.channels, r.out.type);
        if (!d->noise && d->sigma >= 0)
            noise = burnish_measure_noise(s, burnish_sample_of(s, r.in), d->kind, d->sigma).noise;
        burnish_remove_noise(s, r, noise, step_of((span){0, 1}, i, down * across));
        const rectangle inside = {own.top - top, own.bottom - top, own.left - left,
                                  own.right - left};
        if (down * across > 1) burnish_copy(s, box_view(*q->output, own), box_view(r.out, inside));
        burnish_give_back(s, mark);
    }
}

void burnish_denoise_defaults(burnish_denoise_settings *settings) {
    if (settings) *settings = (burnish_denoise_settings){.strength = 1, .sigma = -1};
}

/* Whether a description gives its main part. */
static bool is_complete(const burnish_noise *n) {
    switch (n->kind) {
    case BURNISH_NOISE_CORRELATED: return n->spectrum.count || n->correlation.count;
    case BURNISH_NOISE_SPECKLE: return n->looks || n->curves.count;
    default: return true;
    }
}

static burnish_status check(const burnish_denoise_settings *d) {
    const bool takes_sigma = d->kind <= BURNISH_NOISE_GAUSSIAN || is_impulses(d->kind);
    const bool valid = (unsigned)d->quality <= BURNISH_BEST && is_non_negative(d->strength) &&
                       (d->noise ? is_complete(d->noise)
                                 : (unsigned)d->kind <= BURNISH_NOISE_JPEG && isfinite(d->sigma) &&
                                       (d->sigma < 0 || takes_sigma));
    return !valid ? BURNISH_ERROR_PARAMETER : d->noise ? burnish_noise_check(d->noise) : BURNISH_OK;
}

burnish_status burnish_denoise(const burnish_image *input, const burnish_image *output,
                               const burnish_denoise_settings *settings,
                               const burnish_context *context) {
    request q = {AS_VOLUME(input), AS_VOLUME(output)};
    if (settings) q.settings = *settings;
    else burnish_denoise_defaults(&q.settings);
    burnish_status status = burnish_image_check_pair(q.input, q.output);
    if (status == BURNISH_OK) status = check(&q.settings);
    return status == BURNISH_OK ? burnish_in_scope(denoise, &q, context) : status;
}
