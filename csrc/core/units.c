#include "core/units.h"

#include "core/levels.h"
#include "core/probes.h"

burnish_status burnish_units_measure(working_units *units, const burnish_volume *image,
                                     team *crew) {
    const ptrdiff_t channels = (ptrdiff_t)image->channels;
    sample_summary *summaries = NULL;
    *units =
        (working_units){.kernels = PICK_KERNELS(burnish_sample_kernels, burnish_team_isa(crew)),
                        .least_level = 1,
                        .low = INFINITY,
                        .high = -INFINITY};
    burnish_status status;
    TRY_ALLOCATE(units->shift, 2 * channels);
    units->mean = units->shift + channels;
    TRY_ALLOCATE(summaries, channels);
    TRY(burnish_image_summarize(image, crew, summaries));

    double half_reach = 0,
           half_span = 0; /* Halved, since the difference of two doubles can overflow. */
    for (ptrdiff_t c = 0; c < channels; c++) {
        const sample_summary all = summaries[c];
        double mean = all.sum / ((double)image_rows(image) * (double)image->width);
        if (!isfinite(mean)) mean = all.low / 2 + all.high / 2;
        bulk most = {units->mean[c] = CLAMP(mean, all.low, all.high), all.low, all.high};
        burnish_find_bulk(image, c, NULL, &most);
        half_span = fmax(half_span, most.high / 2 - most.low / 2);
        const double center = units->shift[c] = most.center;
        half_reach = fmax(half_reach, fmax(all.high / 2 - center / 2, center / 2 - all.low / 2));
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
    units->span = 2 * (half_span * units->scale);
    units->reach = 2 * (half_reach * units->scale);
    for (ptrdiff_t c = 0; c < 2 * channels; c++) units->shift[c] *= units->scale;
cleanup:
    burnish_free(summaries);
    return status;
}

/* Prepare to read a second image in the same units: check that it is finite, and lower the scale
 * if it would be out of float32's comfortable range. */
static burnish_status admit(working_units *units, const burnish_volume *other, team *crew) {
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
        for (size_t c = 0; c < 2 * other->channels; c++)
            units->shift[c] = units->shift[c] / units->scale * scale;
        units->reach = units->reach / units->scale * scale;
        units->span = units->span / units->scale * scale;
        units->scale = scale;
    }
cleanup:
    burnish_units_release(&theirs);
    return status;
}

burnish_status burnish_units_open(working_units *units, const burnish_volume *input,
                                  const burnish_depth_settings *depth, team *crew) {
    burnish_status status;
    TRY(burnish_units_measure(units, input, crew));
    TRY(burnish_levels_admit(depth->levels, crew, &units->least_level));
    if (depth->initial) TRY(admit(units, depth->initial, crew));
cleanup:
    return status;
}

void burnish_units_focus(working_units *units, size_t channels, double sigma) {
    const double noise = sigma * units->scale;
    if (!(sigma > 1e-280) || noise > 0x1p-26 || units->span > 0x1p24 * noise) return;
    for (size_t c = 0; c < channels; c++)
        if (fabs(units->shift[c]) > 0x1p60 * noise) return;
    const int growth = -16 - ilogb(sigma) - ilogb(units->scale);
    for (size_t c = 0; c < 2 * channels; c++) units->shift[c] = ldexp(units->shift[c], growth);
    units->span = ldexp(units->span, growth);
    units->scale = ldexp(units->scale, growth);
    units->reach = units->limit = 8 * WORKING_REACH;
}

void burnish_units_load_all(const burnish_volume *image, const double *scales, const double *shifts,
                            float *to) {
    const sample_kernels *const kernels = PICK_KERNELS(burnish_sample_kernels, burnish_isa());
    const ptrdiff_t width = (ptrdiff_t)image->width;
    FOR (c, image->channels)
        FOR (y, image_rows(image)) {
            kernels->load(image_run(image, c, y, 0, width), scales[c], shifts[c], to);
            FOR (x, width) to[x] = CLAMP(to[x], -1e12f, 1e12f);
            to += width;
        }
}

void burnish_units_store_all(const burnish_volume *image, const double *scales,
                             const double *shifts, const float *from) {
    const sample_kernels *const kernels = PICK_KERNELS(burnish_sample_kernels, burnish_isa());
    const ptrdiff_t width = (ptrdiff_t)image->width;
    FOR (c, image->channels)
        FOR (y, image_rows(image)) {
            kernels->store(image_run(image, c, y, 0, width), scales[c], shifts[c], from);
            from += width;
        }
}

void burnish_units_release(working_units *units) {
    burnish_free(units->shift);
    units->shift = NULL;
}

typedef struct {
    const working_units *units;
    const burnish_volume *input, *output, *levels;
    double resolved; /* The excursion whose rounding errors add up to about a tenth of the noise. */
    tiling bands;
} retreat;

static burnish_status retreat_band(void *job, ptrdiff_t index, worker *self) {
    (void)self;
    const retreat *const r = job;
    const rectangle band = tile_at(&r->bands, index);
    for (ptrdiff_t y = band.top; y < band.bottom; y++)
        for (ptrdiff_t x = band.left; x < band.right; x++) {
            double excursion = 0; /* Of any channel, since kernels mix them. */
            for (ptrdiff_t c = 0; c < (ptrdiff_t)r->input->channels; c++)
                excursion = MAX(excursion, fabs(image_value(r->input, c, y, x) * r->units->scale -
                                                r->units->shift[c]));
            double share = MIN(excursion / (r->resolved * level_at(r->levels, y, x)) - 1, 1);
            if (r->units->limit > 0 && excursion >= r->units->limit) share = 1;
            for (ptrdiff_t c = 0; share > 0 && c < (ptrdiff_t)r->input->channels; c++)
                image_set(r->output, c, y, x,
                          share * image_value(r->input, c, y, x) +
                              (1 - share) * image_value(r->output, c, y, x));
        }
    return BURNISH_OK;
}

burnish_status burnish_units_keep_unresolved(const working_units *units,
                                             const burnish_volume *input,
                                             const burnish_volume *output, double sigma,
                                             const burnish_volume *levels, team *crew) {
    retreat r = {units,
                 input,
                 output,
                 levels,
                 fmax(0x1p18 * sigma * units->scale, 1e-200),
                 burnish_bands(image_rows(input), (ptrdiff_t)input->width)};
    if (units->limit == 0 && units->reach <= r.resolved * units->least_level) return BURNISH_OK;
    return burnish_parallel(crew, retreat_band, &r, r.bands.count, 0);
}
