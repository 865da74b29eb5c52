#include "model/features.h"

#include "estimate/jpeg.h"

enum {
    MIRRORS = 4,
    TRIES = 4,              /* For each block that is wanted. */
    LARGEST_AREA = 1 << 16, /* That the model was fitted on. */
    BRIGHTEST = 24,         /* Blocks that are added where the others leave most of a sample out. */
    PROBE_STEP = 5,
    MOST_GAPS = 3 * BLOCK_AREA / 4
};

typedef struct {
    const scaled_sample *scaled;
    ptrdiff_t first;
    observation *observed;
    float ends[COLORS][2];
    bool has_gaps;
    block_basis basis;
    const noise_kernels *kernels;
    const model_kernels *model;
} observing;

static const float *pixels_at(const observing *observer, const block_site *site,
                              ptrdiff_t channel) {
    const ptrdiff_t width = (ptrdiff_t)observer->scaled->sample.windows.width;
    return window_of(observer->scaled, observer->first + channel, site->window) +
           site->top * width + site->left;
}

static block_site placed(const noise_sample *sample, block_site site) {
    FOR (axis, 2) {
        const ptrdiff_t corner =
            sample->corners[2 * site.window + axis] + (axis ? site.left : site.top);
        site.place[axis] =
            (float)((double)(2 * corner + BLOCK_SIDE) / (double)sample->frame[axis] - 1);
    }
    return site;
}

/* Points of the additive sequence of the plastic number, which covers a square evenly however many
 * are taken, each with its mirror images. */
static block_site site_number(const noise_sample *sample, ptrdiff_t number) {
    static const double STEPS[2] = {0.7548776662466927, 0.5698402909980532};
    const burnish_volume *const image = &sample->windows;
    const ptrdiff_t point = number / MIRRORS;
    block_site site = {(int32_t)(point % (ptrdiff_t)image->depth)};
    FOR (axis, 2) {
        const ptrdiff_t room = (ptrdiff_t)(axis ? image->width : image->height) - BLOCK_SIDE;
        const double share = fmod(0.1 + (double)point * STEPS[axis], 1);
        ptrdiff_t corner = (ptrdiff_t)(share * (double)(room / 2 + 1));
        if (number >> axis & 1) corner = room - corner;
        *(axis ? &site.left : &site.top) = (int32_t)corner;
    }
    return placed(sample, site);
}

typedef enum { USABLE, CONSTANT, UNKNOWN } block_state;

static int gaps_in(const float *pixels, ptrdiff_t width) {
    int gaps = 0;
    FOR (y, BLOCK_SIDE)
        FOR (x, BLOCK_SIDE) gaps += pixels[y * width + x] != pixels[y * width + x];
    return gaps;
}

static bool varies(const float *pixels, ptrdiff_t width) {
    float known = NAN;
    FOR (y, BLOCK_SIDE)
        FOR (x, BLOCK_SIDE) {
            const float value = pixels[y * width + x];
            if (value < known || value > known) return true;
            if (!isnan(value)) known = value;
        }
    return false;
}

static block_state state_of(const observing *observer, const block_site *site) {
    const ptrdiff_t width = (ptrdiff_t)observer->scaled->sample.windows.width;
    block_state state = CONSTANT;
    FOR (c, observer->observed->channels) {
        const float *const pixels = pixels_at(observer, site, c);
        if (observer->has_gaps && gaps_in(pixels, width) > MOST_GAPS) return UNKNOWN;
        if (varies(pixels, width)) state = USABLE;
    }
    return state;
}

/* From nine pixels of the middle channel. NaN if one is a gap. */
static float brightness_at(const observing *observer, const block_site *site) {
    const ptrdiff_t width = (ptrdiff_t)observer->scaled->sample.windows.width;
    const float *const pixels = pixels_at(observer, site, observer->observed->channels / 2);
    float sum = 0;
    FOR (y, 3)
        FOR (x, 3) sum += pixels[(3 + PROBE_STEP * y) * width + 3 + PROBE_STEP * x];
    return sum;
}

/* So that the noise of a small specimen on an empty field is seen. */
static void add_brightest_sites(call_scope *scope, const observing *observer) {
    const noise_sample *const sample = &observer->scaled->sample;
    const ptrdiff_t down = (ptrdiff_t)sample->windows.height / BLOCK_SIDE;
    const ptrdiff_t across = (ptrdiff_t)sample->windows.width / BLOCK_SIDE;
    const ptrdiff_t count = (ptrdiff_t)sample->windows.depth * down * across;
    block_site *const sites = TAKE(scope, block_site, count);
    list darkness = empty_list(scope, count);
    FOR (i, count) {
        const block_site site = {.window = (int32_t)(i / (down * across)),
                                 .top = (int32_t)(i / across % down * BLOCK_SIDE),
                                 .left = (int32_t)(i % across * BLOCK_SIDE)};
        const float brightness = brightness_at(observer, &site);
        if (isnan(brightness)) continue;
        sites[darkness.count] = site;
        push(&darkness, -brightness);
    }
    const ptrdiff_t *const order = burnish_order(scope, darkness.at, darkness.count);
    observation *const observed = observer->observed;
    FOR (i, MIN(BRIGHTEST, darkness.count))
        if (state_of(observer, sites + order[i]) == USABLE)
            observed->sites[observed->count++] = placed(sample, sites[order[i]]);
}

static void choose_sites(call_scope *scope, const observing *observer, ptrdiff_t most) {
    const noise_sample *const sample = &observer->scaled->sample;
    const burnish_volume *const image = &sample->windows;
    const ptrdiff_t corners = (ptrdiff_t)(image->depth * (image->height - BLOCK_SIDE + 1) *
                                          (image->width - BLOCK_SIDE + 1));
    const ptrdiff_t useful = MIN(corners / 24 + 1, 64 + observer->scaled->channel_size / 192);
    const ptrdiff_t extra = useful > 3 * most && most > 8 * BRIGHTEST ? BRIGHTEST : 0;
    const ptrdiff_t wanted = ceil_div(MIN(useful, most - MIRRORS - extra), MIRRORS) * MIRRORS;
    observation *const observed = observer->observed;
    observed->sites = TAKE(scope, block_site, wanted + MIRRORS + extra);
    ptrdiff_t constant = 0;
    for (ptrdiff_t number = 0; number < TRIES * wanted; number++) {
        if (number % MIRRORS == 0 && observed->count >= wanted) break;
        const block_site site = site_number(sample, number);
        const block_state state = state_of(observer, &site);
        if (state == USABLE) observed->sites[observed->count++] = site;
        constant += state == CONSTANT;
    }
    observed->whole.constant_share =
        3 * sqrtf((float)constant / (float)MAX(constant + observed->count, 1));
    if (extra) add_brightest_sites(scope, observer);
}

static void describe_blocks(const void *job, ptrdiff_t first, ptrdiff_t end, void *scratch) {
    (void)scratch;
    const observing *const observer = job;
    block_source source = {.stride = (ptrdiff_t)observer->scaled->sample.windows.width,
                           .channels = observer->observed->channels,
                           .ends = observer->ends,
                           .basis = &observer->basis,
                           .kernels = observer->kernels};
    for (ptrdiff_t i = first; i < end; i++) {
        FOR (c, source.channels)
            source.pixels[c] = pixels_at(observer, observer->observed->sites + i, c);
        observer->model->describe(&source, observer->observed->blocks + i,
                                  observer->observed->sites[i].means);
    }
}

/* The middle frequencies of a flat block. In a drawing they may hold nothing at all. */
static double unit_of(call_scope *scope, const observation *observed) {
    list middles = empty_list(scope, observed->count);
    list coarse = empty_list(scope, observed->count);
    FOR (i, observed->count) {
        const float *const bands = observed->blocks[i].gray.bands;
        double sum = 0;
        FOR (k, 4) sum += bands[(2 + k / 2) * BANDS_A_SIDE + 2 + k % 2] / 4;
        push(&middles, sum);
        push(&coarse, observed->blocks[i].gray.rings[0]);
    }
    return burnish_quantile(middles, 0.25) + 1e-7 * median(coarse) + 1e-8;
}

static tone_scale scale_of(list means, double sigma) {
    const double low = lowest_of(means.at, means.count);
    const double knee = fmax(mean_of(means.at, means.count) - low, 0) / 2 + sigma;
    const double range = highest_of(means.at, means.count) - low + sigma;
    return (tone_scale){low, knee, log1p(range / knee)};
}

static float log_feature(double length, double unit) {
    return (float)saturate(log(squared(length) / unit + 1e-4) / 3, -4, 8);
}

static void add_tones(call_scope *scope, const observing *observer) {
    observation *const observed = observer->observed;
    const double sigma = sqrt(observed->unit);
    list means = {TAKE(scope, double, observed->count), observed->count};
    list brightness = {ZEROS(scope, double, observed->count), observed->count};
    double darkest = 0;
    FOR (c, observed->channels) {
        FOR (i, observed->count) means.at[i] = observed->sites[i].means[c];
        observed->tones[c] = scale_of(means, sigma);
        darkest += observer->ends[c][0] / observed->channels;
        FOR (i, observed->count) {
            block_features *const block = observed->blocks + i;
            const float tone = (float)tone_of(observed->tones + c, means.at[i]);
            *(c ? block->color.tones + c - 1 : &block->gray.tone) = tone;
            brightness.at[i] += means.at[i] / observed->channels;
        }
    }
    const double low = lowest_of(brightness.at, observed->count);
    const double range = highest_of(brightness.at, observed->count) - low + sigma;
    FOR (i, observed->count) {
        float *const to = observed->blocks[i].gray.brightness;
        to[0] = (float)(2 * (brightness.at[i] - low) / range - 1);
        to[1] = log_feature(brightness.at[i] - low + sigma / 4, observed->unit) / 2;
        to[2] = log_feature(brightness.at[i] - darkest, observed->unit) / 2;
    }
    observed->whole.tone_range = log_feature(range, observed->unit) / 2;
}

static void add_whole(const observing *observer, const sample_facts *facts,
                      burnish_noise_kind wanted) {
    static const burnish_noise_kind HINTED[HINTS] = {BURNISH_NOISE_GAUSSIAN,
                                                     BURNISH_NOISE_CORRELATED,
                                                     BURNISH_NOISE_POISSON, BURNISH_NOISE_SPECKLE};
    observation *const observed = observer->observed;
    whole_features *const whole = &observed->whole;
    const ptrdiff_t middle = observed->channels / 2;
    const double unit = observer->scaled->units[observer->first + middle].unit;
    whole->area = (float)log((double)MIN(observer->scaled->channel_size, LARGEST_AREA) / 4096) / 2;
    whole->is_color = observed->channels == COLORS;
    FOR (i, observed->count) whole->gaps += observed->blocks[i].gray.gaps / (float)observed->count;
    whole->span =
        log_feature(observer->ends[middle][1] - observer->ends[middle][0], observed->unit) / 2;
    const double step = length_of(&facts->small, facts->small.step);
    if (step) {
        whole->has_step = 1;
        whole->step = log_feature(step / unit, observed->unit);
    }
    if (facts->jpeg.quantization.rows) {
        const double jpeg_step = burnish_coarse_step(facts->jpeg.quantization.values);
        whole->has_grid = 1;
        whole->jpeg_step = log_feature(jpeg_step / unit, observed->unit);
    }
    FOR (side, 2) {
        const double other = observer->scaled->units[observer->first + 2 * middle * side].unit;
        whole->other_units[side] = (float)saturate(2 * log(other / unit), -3, 3);
    }
    FOR (k, HINTS) whole->hints[k] = wanted == HINTED[k];
}

static void find_ends(call_scope *scope, observing *observer) {
    FOR (c, observer->observed->channels) {
        burnish_volume plane = observer->scaled->sample.windows;
        plane = burnish_volume_packed(window_of(observer->scaled, observer->first + c, 0),
                                      BURNISH_FLOAT32, plane.depth, plane.height, plane.width, 1);
        double ends[2];
        observer->has_gaps |= burnish_ends(scope, plane, ends);
        FOR (side, 2) observer->ends[c][side] = (float)ends[side];
    }
}

observation burnish_observe(call_scope *scope, const scaled_sample *scaled, ptrdiff_t first,
                            int channels, const sample_facts *facts, burnish_noise_kind wanted,
                            ptrdiff_t most) {
    observation observed = {channels};
    observing observer = {scaled,
                          first,
                          &observed,
                          .basis = burnish_block_basis(scope, BLOCK_SIDE, BLOCK_SIDE),
                          .kernels = scope->kernels,
                          .model =
                              PICK_KERNELS(burnish_model_kernels, burnish_team_isa(scope->crew))};
    find_ends(scope, &observer);
    choose_sites(scope, &observer, most);
    if (!observed.count) return observed;
    observed.blocks = ZEROS(scope, block_features, ceil_div(observed.count, 4) * 4);
    burnish_for_ranges(scope, describe_blocks, &observer, observed.count, 256, 0);
    observed.unit = unit_of(scope, &observed);
    FOR (i, observed.count) {
        block_features *const block = observed.blocks + i;
        observer.model->take_logs((float *)&block->gray, GRAY_POWERS, (float)observed.unit);
        if (channels == COLORS)
            observer.model->take_logs((float *)&block->color, COLOR_POWERS, (float)observed.unit);
    }
    add_tones(scope, &observer);
    add_whole(&observer, facts, wanted);
    return observed;
}
