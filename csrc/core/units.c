#include "core/image.h"

static const sample_summary NO_SAMPLES = {INFINITY, -INFINITY, 0, true};

typedef struct {
    const burnish_image *image;
    const sample_kernels *kernels;
    tiling bands;
    sample_summary *summaries; /* [band][channel] */
} survey;

static burnish_status summarize_band(void *job, ptrdiff_t index, worker *self) {
    (void)self;
    const survey *const s = job;
    const rectangle band = tile_at(&s->bands, index);
    const ptrdiff_t channels = (ptrdiff_t)s->image->channels;
    for (ptrdiff_t c = 0; c < channels; c++) {
        sample_summary summary = NO_SAMPLES;
        for (ptrdiff_t y = band.top; y < band.bottom; y++)
            s->kernels->summarize(image_run(s->image, c, y, band.left, band.right - band.left),
                                  &summary);
        if (!summary.finite) return BURNISH_ERROR_NOT_FINITE;
        s->summaries[index * channels + c] = summary;
    }
    return BURNISH_OK;
}

burnish_status burnish_units_measure(working_units *units, const burnish_image *image, team *crew) {
    const ptrdiff_t channels = (ptrdiff_t)image->channels;
    survey s = {image, PICK_KERNELS(burnish_sample_kernels, burnish_team_isa(crew)),
                burnish_bands((ptrdiff_t)image->height, (ptrdiff_t)image->width), NULL};
    *units = (working_units){.kernels = s.kernels, .low = INFINITY, .high = -INFINITY};
    burnish_status status;
    TRY_ALLOCATE(units->shift, channels);
    TRY_ALLOCATE(s.summaries, s.bands.count * channels);
    TRY(burnish_parallel(crew, summarize_band, &s, s.bands.count, 0));

    double half_reach = 0; /* Halved, since the difference of two doubles can overflow. */
    for (ptrdiff_t c = 0; c < channels; c++) {
        sample_summary all = NO_SAMPLES;
        for (ptrdiff_t band = 0; band < s.bands.count; band++) {
            const sample_summary part = s.summaries[band * channels + c];
            all.low = MIN(all.low, part.low);
            all.high = MAX(all.high, part.high);
            all.sum += part.sum;
        }
        double mean = all.sum / ((double)image->height * (double)image->width);
        if (!isfinite(mean)) mean = all.low / 2 + all.high / 2;
        mean = units->shift[c] = CLAMP(mean, all.low, all.high);
        half_reach = fmax(half_reach, fmax(all.high / 2 - mean / 2, mean / 2 - all.low / 2));
        units->low = MIN(units->low, all.low);
        units->high = MAX(units->high, all.high);
    }

    units->scale = 1;
    if (half_reach > 0) {
        /* The second bound is for a huge constant channel beside a faint one. */
        const int magnitude = ilogb(fmax(fabs(units->low), fabs(units->high)));
        const int exponent = MIN(ilogb(WORKING_REACH / 2) - ilogb(half_reach), 1000 - magnitude);
        units->scale = ldexp(1, CLAMP(exponent, -1020, 1020));
    }
    units->reach = 2 * (half_reach * units->scale);
    for (ptrdiff_t c = 0; c < channels; c++) units->shift[c] *= units->scale;
cleanup:
    burnish_free(s.summaries);
    return status;
}

burnish_status burnish_units_admit(working_units *units, const burnish_image *other, team *crew) {
    working_units theirs;
    burnish_status status;
    TRY(burnish_units_measure(&theirs, other, crew));
    double half_reach = theirs.reach / 2 / theirs.scale;
    for (size_t c = 0; c < other->channels; c++) {
        const double half_gap =
            theirs.shift[c] / 2 / theirs.scale - units->shift[c] / 2 / units->scale;
        half_reach = fmax(half_reach, fabs(half_gap));
    }
    if (half_reach * units->scale > 64 * WORKING_REACH) {
        const double scale = ldexp(1, ilogb(WORKING_REACH / 2) - ilogb(half_reach));
        for (size_t c = 0; c < other->channels; c++)
            units->shift[c] = units->shift[c] / units->scale * scale;
        units->reach = units->reach / units->scale * scale;
        units->scale = scale;
    }
cleanup:
    burnish_units_release(&theirs);
    return status;
}

void burnish_units_release(working_units *units) {
    burnish_free(units->shift);
    units->shift = NULL;
}

void burnish_load_doubles(const burnish_image *image, ptrdiff_t channel, double scale, double shift,
                          double *to) {
    for (ptrdiff_t y = 0; y < (ptrdiff_t)image->height; y++) {
        const sample_run row = image_run(image, channel, y, 0, (ptrdiff_t)image->width);
        for (ptrdiff_t x = 0; x < row.count; x++)
            *to++ = sample_value(row.first + x * row.stride, row.type) * scale - shift;
    }
}

void burnish_store_doubles(const burnish_image *image, ptrdiff_t channel, double scale,
                           double shift, const double *from) {
    const double unscale = 1 / scale;
    for (ptrdiff_t y = 0; y < (ptrdiff_t)image->height; y++) {
        const sample_run row = image_run(image, channel, y, 0, (ptrdiff_t)image->width);
        for (ptrdiff_t x = 0; x < row.count; x++)
            sample_set(row.first + x * row.stride, row.type, (*from++ + shift) * unscale);
    }
}
