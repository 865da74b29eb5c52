/* The kernels of deblurring against plain sums, in blocks of just the size needed. */
#define _POSIX_C_SOURCE 200809L
#include "inverse/inverse.h"
#include "support.h"

static float *random_floats(ptrdiff_t count) {
    float *const values = malloc((size_t)count * sizeof *values);
    CHECK(values, "no memory");
    for (ptrdiff_t i = 0; i < count; i++) values[i] = (float)random_between(-100, 100) / 100;
    return values;
}

static planes random_stack(ptrdiff_t count, ptrdiff_t height, ptrdiff_t width) {
    return packed_volume(random_floats(count * height * width), count, 1, height, width);
}

static float *sample(const planes *stack, ptrdiff_t plane, ptrdiff_t y, ptrdiff_t x) {
    return stack->data + (plane % stack->channels * stack->height + y) * stack->width + x;
}

static line_map random_map(ptrdiff_t size, ptrdiff_t count) {
    const ptrdiff_t taps = random_between(1, 5);
    const bool slides = random_between(0, 1);
    const ptrdiff_t length = slides ? count + taps - 1 : count * taps;
    int32_t *const sources = malloc((size_t)length * sizeof *sources);
    CHECK(sources, "no memory");
    for (ptrdiff_t i = 0; i < length; i++)
        sources[i] = slides ? (int32_t)(i % size) : random_between(0, (int)size - 1);
    return (line_map){sources, random_floats(slides ? taps : length), taps, slides ? 1 : taps,
                      slides ? 0 : taps};
}

static void check_lines(team *crew) {
    const planes from = random_stack(2, random_between(1, 40), random_between(1, 150));
    const planes to = random_stack(2, random_between(1, 40), random_between(1, 150));
    const planes after = random_stack(1, to.height, to.width);
    const line_map down = random_map(from.height, to.height),
                   across = random_map(from.width, to.width);
    CHECK(burnish_map_lines(&from, &down, &across, REDUCE_SUM, &after, &to, crew) == BURNISH_OK,
          "status");
    for (ptrdiff_t i = 0; i < 2 * to.height * to.width; i++) {
        const ptrdiff_t x = i % to.width, y = i / to.width % to.height;
        double sum = 0;
        for (ptrdiff_t s = 0; s < down.taps; s++)
            for (ptrdiff_t t = 0; t < across.taps; t++)
                sum +=
                    down.weights[y * down.weight_step + s] *
                    across.weights[x * across.weight_step + t] *
                    *sample(&from, i / to.width / to.height, down.sources[y * down.source_step + s],
                            across.sources[x * across.source_step + t]);
        CHECK(fabs(to.data[i] - sum * *sample(&after, 0, y, x)) < 1e-4, "at %td, %td", y, x);
    }
    const void *const blocks[] = {from.data,    to.data,        after.data,    down.sources,
                                  down.weights, across.sources, across.weights};
    for (int i = 0; i < 7; i++) free((void *)blocks[i]);
}

/* The spectrum of a single point is a filter that moves a plane round its grid. */
static void check_fourier(team *crew) {
    static const int SIDES[] = {1, 2, 3, 5, 8, 15, 16, 18, 32, 45, 50, 72};
    const int height = SIDES[random_between(0, 11)], width = SIDES[random_between(0, 11)];
    const int down = random_between(0, height - 1), across = random_between(0, width - 1);
    const ptrdiff_t bands = spectrum_bands(height), size = bands * width * ELEMENT;
    const planes none = {0}, point = random_stack(1, down + 1, across + 1);
    const planes from = random_stack(2, random_between(1, height), random_between(1, width));
    const planes to = random_stack(2, random_between(1, height), random_between(1, width));
    const half_spectra filter = {random_floats(size), height, width};
    const half_spectra spectra = {random_floats(2 * size), height, width};
    memset(point.data, 0, (size_t)(point.height * point.width) * sizeof *point.data);
    *sample(&point, 0, down, across) = 1.0f / (float)(height * width);

    const fourier_pass first = {filter.data, bands, width, 1, .forward = true};
    const fourier_pass second = {spectra.data, 2 * bands,     width, 1,   filter.data,
                                 bands,        GAINS_COMPLEX, true,  true};
    CHECK(!burnish_fourier_down(&point, &none, &filter, crew) &&
              !burnish_fourier_along(&first, crew) &&
              !burnish_fourier_down(&from, &none, &spectra, crew) &&
              !burnish_fourier_along(&second, crew) &&
              !burnish_fourier_up(&spectra, &none, &to, crew),
          "status");
    for (ptrdiff_t i = 0; i < 2 * to.height * to.width; i++) {
        const ptrdiff_t x = (i % to.width + width - across) % width;
        const ptrdiff_t y = (i / to.width % to.height + height - down) % height;
        const bool given = y < from.height && x < from.width;
        const float expected = given ? *sample(&from, i / to.width / to.height, y, x) : 0;
        CHECK(fabsf(to.data[i] - expected) < 1e-4f, "on %d x %d", height, width);
    }
    float *const blocks[] = {point.data, from.data, to.data, filter.data, spectra.data};
    for (int i = 0; i < 5; i++) free(blocks[i]);
}

int main(void) {
    const char *const names[] = {"baseline", "avx2", "avx512"};
    for (int i = 0; i < 3; i++) {
        setenv("BURNISH_SIMD", names[i], 1);
        team *crew;
        CHECK(burnish_team_open(&crew, &(burnish_context){.workers = 2}) == BURNISH_OK, "team");
        for (int trial = 0; trial < 60; trial++) check_lines(crew), check_fourier(crew);
        const fourier_pass prime = {NULL, 1, 7, 1, .forward = true};
        CHECK(burnish_fourier_along(&prime, crew) == BURNISH_ERROR_SIZE, "a length of 7");
        burnish_team_close(crew, BURNISH_OK);
    }
    return 0;
}
