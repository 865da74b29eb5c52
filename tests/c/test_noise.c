/* The one-call denoiser, on every kind of noise, at any scale, and with bad arguments. */
#include "support.h"

enum { WHITE, CLIPPED, UNEVEN, SMEARED, PHOTONS, COUNTS, SPECKLE, SPECKS, HOT, MOSAIC, KINDS };

static double uniform(void) { return (random_between(0, 32767) + 0.5) / 32768; }
static double normal(void) { return sqrt(-2 * log(uniform())) * cos(2 * PI * uniform()); }

static double poisson(double mean) {
    double count = 0;
    for (double sum = -log(uniform()); sum < mean; sum -= log(uniform())) count++;
    return count;
}

static double scene(int kind, ptrdiff_t c, ptrdiff_t y, ptrdiff_t x) {
    const double value = 25 + 10 * (double)c + 60 * (double)((y / 37 + x / 29) % 4);
    return kind == MOSAIC ? value * (double[]){0.5, 1, 1, 0.3}[y % 2 * 2 + x % 2] : value;
}

static double damaged(int kind, double value, double place, double *last) {
    switch (kind) {
    case CLIPPED: return saturate(value + 35 * normal(), 0, 255);
    case UNEVEN: return value + (3 + 25 * place) * normal();
    case SMEARED: return value + (*last = 0.6 * *last + 10 * normal());
    case PHOTONS: return 6 * poisson(value / 6) + normal();
    case COUNTS: return 64 * poisson(value / 64);
    case SPECKLE: return value * -log(uniform() * uniform() * uniform()) / 3;
    case SPECKS: return uniform() < 0.3 ? 255 * random_between(0, 1) : value + normal();
    case HOT: return uniform() < 0.003 ? 600 + 300 * uniform() : value + 5 * normal();
    default: return value + 10 * normal();
    }
}

typedef struct {
    test_image clean, noisy, out;
} trial;

static trial make(int kind, size_t height, size_t width, size_t channels, double scale) {
    trial t;
    test_image *const all[] = {&t.clean, &t.noisy, &t.out};
    FOR (i, 3) *all[i] = random_image(BURNISH_FLOAT64, height, width, channels);
    double last = 0;
    FOR (c, channels)
        FOR (y, height)
            FOR (x, width) {
                const double value = scene(kind, c, y, x), place = (double)x / (double)width;
                image_set(AS_VOLUME(&t.clean.view), c, y, x, scale * value);
                image_set(AS_VOLUME(&t.noisy.view), c, y, x,
                          scale * damaged(kind, value, place, &last));
            }
    return t;
}

static void release(trial t) { free(t.clean.block), free(t.noisy.block), free(t.out.block); }

static bool is_recognised(int kind, const burnish_noise *n) {
    switch (kind) {
    case WHITE: return n->kind == BURNISH_NOISE_GAUSSIAN && fabs(n->sigma - 10) < 0.6;
    case CLIPPED: return n->clipping[0] == 0 && n->clipping[1] == 255 && fabs(n->sigma - 35) < 3;
    case UNEVEN: return n->level_map.rows > 0;
    case SMEARED: return n->correlation.count == 1;
    case PHOTONS: return n->kind == BURNISH_NOISE_POISSON && fabs(n->gain - 6) < 1.5;
    case COUNTS: return n->kind == BURNISH_NOISE_POISSON && fabs(n->gain - 64) < 1e-6;
    case SPECKLE: return n->kind == BURNISH_NOISE_SPECKLE && fabs(n->looks - 3) < 0.8;
    case SPECKS: return n->kind == BURNISH_NOISE_SALT_AND_PEPPER && fabs(n->density - 0.3) < 0.03;
    case HOT: return fabs(n->density + n->outliers - 0.003) < 0.0015;
    default: return n->mosaic;
    }
}

static void each_kind_is_found_and_removed(void) {
    for (int kind = 0; kind < KINDS; kind++) {
        const trial t = make(kind, 190, 210, 1, 1);
        burnish_noise noise;
        CHECK(!burnish_estimate_noise(&t.noisy.view, BURNISH_NOISE_AUTO, &noise, NULL), "%d", kind);
        CHECK(is_recognised(kind, &noise), "%d taken for %d of sigma %g", kind, noise.kind,
              noise.sigma);
        burnish_denoise_settings settings;
        burnish_denoise_defaults(&settings);
        settings.quality = kind % 4 == 1 ? BURNISH_BALANCED : BURNISH_FAST;
        CHECK(!burnish_denoise(&t.noisy.view, &t.out.view, &settings, &(burnish_context){3}), "%d",
              kind);
        CHECK(distance(&t.out.view, &t.clean.view) < 0.65 * distance(&t.noisy.view, &t.clean.view),
              "%d", kind);
        settings.noise = &noise;
        CHECK(!burnish_denoise(&t.noisy.view, &t.clean.view, &settings, &(burnish_context){1}),
              "%d", kind);
        CHECK(distance(&t.out.view, &t.clean.view) == 0, "%d, described and on one thread", kind);
        burnish_noise_release(&noise);
        release(t);
    }
}

static void anything_finite_stays_finite(void) {
    static const double SCALES[] = {1, 1, -1, 1e-320, 1e-300, 1e305, -1e305};
    static const int SIDES[] = {1, 1, 2, 3, 9, 33, 48, 70};
    for (int turn = 0; turn < 250; turn++) {
        size_t height = (size_t)SIDES[random_between(0, 7)],
               width = (size_t)SIDES[random_between(0, 7)];
        if (turn % 2)
            height = (size_t)random_between(32, 70), width = (size_t)random_between(32, 70);
        if (turn % 10 == 0) height = 1, width = 700;
        const size_t channels = (size_t[]){1, 1, 2, 3}[random_between(0, 3)];
        const trial t =
            make(turn / 3 % KINDS, height, width, channels, SCALES[random_between(0, 6)]);
        FOR (i, turn % 5 ? 0 : 3)
            image_set(AS_VOLUME(&t.noisy.view), 0, random_between(0, (int)height - 1),
                      random_between(0, (int)width - 1),
                      (double[]){1e12, -DBL_MAX, DBL_MAX}[turn % 3]);
        const burnish_denoise_settings settings = {
            turn % 16 ? BURNISH_FAST : BURNISH_BALANCED, 1, -1,
            (burnish_noise_kind)fmax(random_between(-3, 8), 0), .keep_flux = turn % 3 == 0};
        const burnish_status status = burnish_denoise(&t.noisy.view, &t.out.view, &settings, NULL);
        CHECK(!status, "turn %d: %s", turn, burnish_status_message(status));
        burnish_noise noise; /* It refuses an image that is not finite. */
        CHECK(!burnish_estimate_noise(&t.out.view, BURNISH_NOISE_GAUSSIAN, &noise, NULL), "turn %d",
              turn);
        burnish_noise_release(&noise);
        release(t);
    }
}

static void a_fill_value_takes_no_part(void) {
    trial t = make(WHITE, 120, 130, 1, 1);
    const burnish_volume noisy = *AS_VOLUME(&t.noisy.view), clean = *AS_VOLUME(&t.clean.view);
    FOR (y, 40)
        FOR (x, 50) {
            image_set(&noisy, 0, y + 20, x + 30, -9999);
            image_set(&clean, 0, y + 20, x + 30, -9999);
        }
    CHECK(!burnish_denoise(&t.noisy.view, &t.out.view, NULL, NULL), "%s", "with a fill value");
    CHECK(distance(&t.out.view, &t.clean.view) < 0.4 * distance(&t.noisy.view, &t.clean.view), "%s",
          "gain");
    CHECK(image_value(AS_VOLUME(&t.out.view), 0, 20, 30) == -9999, "%s", "the fill value");
    release(t);
}

static void bad_arguments_are_refused(void) {
    const trial t = make(WHITE, 20, 24, 3, 1);
    const burnish_table falling = {(double[]){5, 1, 2, 1}, 2, 2};
    const burnish_noise descriptions[] = {
        {BURNISH_NOISE_AUTO, 1},
        {BURNISH_NOISE_GAUSSIAN, -1},
        {BURNISH_NOISE_CORRELATED, 1},
        {BURNISH_NOISE_GAUSSIAN, .curves = {&falling, 1}},
        {BURNISH_NOISE_GAUSSIAN, .curves = {NULL, 1}},
        {BURNISH_NOISE_GAUSSIAN, 1, .level_map = {(double[]){NAN}, 1, 1}},
        {BURNISH_NOISE_GAUSSIAN, 1, .clipping = {9, 3}},
        {BURNISH_NOISE_JPEG, 1, .quantization = falling},
    };
    FOR (i, sizeof descriptions / sizeof *descriptions) {
        const burnish_denoise_settings settings = {.strength = 1, .noise = descriptions + i};
        CHECK(burnish_denoise(&t.noisy.view, &t.out.view, &settings, NULL) ==
                  BURNISH_ERROR_PARAMETER,
              "description %td", i);
    }
    const burnish_denoise_settings settings[] = {
        {(burnish_quality)3, 1, -1}, {0, -1, -1}, {0, 1, NAN}, {0, 1, 5, BURNISH_NOISE_POISSON}};
    FOR (i, 4)
        CHECK(burnish_denoise(&t.noisy.view, &t.out.view, settings + i, NULL) ==
                  BURNISH_ERROR_PARAMETER,
              "settings %td", i);
    const burnish_noise for_two = {BURNISH_NOISE_GAUSSIAN, 1, {(double[]){1, 2}, 1, 2}};
    CHECK(burnish_denoise(&t.noisy.view, &t.out.view,
                          &(burnish_denoise_settings){0, 1, .noise = &for_two},
                          NULL) == BURNISH_ERROR_SIZE,
          "channels");
    CHECK(burnish_estimate_noise(&t.noisy.view, 0, NULL, NULL) == BURNISH_ERROR_NULL, "no result");
    release(t);
}

int main(void) {
    each_kind_is_found_and_removed();
    anything_finite_stays_finite();
    a_fill_value_takes_no_part();
    bad_arguments_are_refused();
    return 0;
}
