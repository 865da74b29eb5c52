/* A user's program, built against the second release's header. It calls every function that was new
 * there, and guards each new struct, so that a library that has outgrown one is caught. */
#include "burnish.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define REQUIRE(condition)                                                                         \
    if (!(condition)) return printf("line %d: %s\n", __LINE__, #condition), 1

#define GUARDED(type, name)                                                                        \
    struct {                                                                                       \
        type value;                                                                                \
        uint64_t guard;                                                                            \
    } name = {.guard = 12345}

enum { SIDE = 48, COUNT = SIDE * SIDE };
static float clean[COUNT], noisy[COUNT], result[COUNT];

static double error_of(const float *image) {
    double sum = 0;
    for (int i = 0; i < COUNT; i++) sum += (image[i] - clean[i]) * (image[i] - clean[i]);
    return sqrt(sum / COUNT);
}

int main(void) {
    for (int i = 0; i < COUNT; i++) {
        clean[i] = i % SIDE < SIDE / 2 ? 60 : 180;
        noisy[i] = clean[i] - 40;
        for (int k = 0; k < 4; k++) noisy[i] += 20.0f * (float)rand() / (float)RAND_MAX;
    }
    const double sigma = 11.5, before = error_of(noisy);
    const burnish_image in = burnish_image_packed(noisy, BURNISH_FLOAT32, SIDE, SIDE, 1);
    const burnish_image out = burnish_image_packed(result, BURNISH_FLOAT32, SIDE, SIDE, 1);

    GUARDED(burnish_noise, noise);
    REQUIRE(!burnish_estimate_noise(&in, BURNISH_NOISE_GAUSSIAN, &noise.value, NULL));
    REQUIRE(noise.value.kind == BURNISH_NOISE_GAUSSIAN && fabs(noise.value.sigma - sigma) < 2);
    GUARDED(burnish_denoise_settings, settings);
    burnish_denoise_defaults(&settings.value);
    REQUIRE(!burnish_denoise(&in, &out, &settings.value, NULL) && error_of(result) < before / 2);
    settings.value.noise = &noise.value;
    settings.value.quality = BURNISH_FAST;
    REQUIRE(!burnish_denoise(&in, &out, &settings.value, NULL) && error_of(result) < before / 2);
    burnish_noise_release(&noise.value);

    const burnish_table curve = {(double[]){0, sigma, 255, sigma + 1}, 2, 2};
    const burnish_noise calibrated = {.kind = BURNISH_NOISE_GAUSSIAN, .curves = {&curve, 1}};
    settings.value.noise = &calibrated;
    REQUIRE(!burnish_denoise(&in, &out, &settings.value, NULL) && error_of(result) < before / 2);

    const burnish_volume from = burnish_volume_packed(noisy, BURNISH_FLOAT32, 3, SIDE / 3, SIDE, 1);
    const burnish_volume to = burnish_volume_packed(result, BURNISH_FLOAT32, 3, SIDE / 3, SIDE, 1);
    const burnish_depth_settings depth = {.weight = 1};
    burnish_diffusivity_settings local;
    burnish_diffusivity_defaults(&local);
    REQUIRE(!burnish_diffusivity_resolve_volume(&local, &depth, &from, sigma) &&
            local.fidelity > 0);
    REQUIRE(!burnish_diffusivity_volume(&from, &to, sigma, &local, &depth, NULL, NULL));
    REQUIRE(error_of(result) < before / 2);
    burnish_non_local_settings groups;
    burnish_non_local_defaults(&groups);
    REQUIRE(!burnish_non_local_resolve_volume(&groups, &depth, &from, sigma) && groups.step > 0);
    REQUIRE(!burnish_non_local_volume(&from, &to, sigma, &groups, &depth, NULL, NULL));
    REQUIRE(error_of(result) < before / 2);
    REQUIRE(!burnish_multiquadratic_volume(&from, &to, sigma, NULL, &depth, NULL, NULL));
    REQUIRE(error_of(result) < before / 2);
    for (int i = 0; i < COUNT; i++) noisy[i] = clean[i] = (float)(60 + i % SIDE + i / SIDE);
    for (int i = 0; i < COUNT; i++)
        if (rand() % 7 == 0) noisy[i] = (float)(rand() % 2 * 255);
    REQUIRE(!burnish_impulse_volume(&from, &to, NULL, &depth, NULL, NULL));
    REQUIRE(error_of(result) < error_of(noisy) / 4);

    REQUIRE(noise.guard == 12345 && settings.guard == 12345);
    return 0;
}
