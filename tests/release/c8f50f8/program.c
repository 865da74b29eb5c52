/* A user's program, built against the first release's header. It calls every function there, and
 * guards each struct, so that a library that has outgrown one is caught. */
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

static int count_call(double fraction, void *calls) {
    ++*(int *)calls;
    return fraction > 1;
}

int main(void) {
    for (int i = 0; i < COUNT; i++) {
        clean[i] = i % SIDE < 20 ? 60 : 180;
        noisy[i] = clean[i] + 14 * (float)sin((double)i * i);
    }
    const burnish_image in = burnish_image_packed(noisy, BURNISH_FLOAT32, SIDE, SIDE, 1);
    const burnish_image out = burnish_image_packed(result, BURNISH_FLOAT32, SIDE, SIDE, 1);
    int calls = 0;
    double energy[4] = {0};
    const burnish_context context = {.workers = 2, .progress = count_call, .user = &calls};
    GUARDED(burnish_report, report);
    report.value.energy = energy;
    report.value.energy_capacity = 4;
    REQUIRE(*burnish_version() && *burnish_simd() && *burnish_status_message(BURNISH_CANCELLED));
    REQUIRE(burnish_diffusivity(NULL, &out, 10, NULL, NULL, NULL) == BURNISH_ERROR_NULL);
    REQUIRE(burnish_non_local(&in, &out, -1, NULL, NULL, NULL) == BURNISH_ERROR_PARAMETER);

    GUARDED(burnish_diffusivity_settings, local);
    burnish_diffusivity_defaults(&local.value);
    local.value.max_iterations = 30, local.value.tolerance = 0;
    REQUIRE(!burnish_diffusivity_resolve(&local.value, &in, 10) && local.value.fidelity > 0);
    REQUIRE(!burnish_diffusivity(&in, &out, 10, &local.value, &context, &report.value));
    REQUIRE(error_of(result) < 4 && report.value.iterations == 30 && energy[3] > 0 && calls > 0);

    GUARDED(burnish_non_local_settings, groups);
    burnish_non_local_defaults(&groups.value);
    groups.value.passes = 3;
    REQUIRE(!burnish_non_local_resolve(&groups.value, &in, 10) && groups.value.patch_size > 1);
    REQUIRE(!burnish_non_local(&in, &out, 10, &groups.value, NULL, &report.value));
    REQUIRE(error_of(result) < 4 && report.value.iterations == 3);

    GUARDED(burnish_patch_ordering_settings, ordering);
    burnish_patch_ordering_defaults(&ordering.value);
    REQUIRE(!burnish_patch_ordering_resolve(&ordering.value, &in, 10));
    REQUIRE(!burnish_patch_ordering(&in, &out, 10, &ordering.value, NULL, NULL));
    REQUIRE(error_of(result) < 4 && ordering.value.strength > 0);

    GUARDED(burnish_order_patches_settings, tour);
    static size_t order[COUNT];
    burnish_order_patches_defaults(&tour.value);
    REQUIRE(!burnish_order_patches(&in, order, &tour.value, NULL));
    size_t total = 0;
    for (int i = 0; i < COUNT; i++) total += order[i];
    REQUIRE(total == COUNT * (COUNT - 1) / 2);

    const double curvatures[] = {INFINITY, 0}, offsets[] = {0, 2000};
    const burnish_edge_potential potts = {curvatures, offsets, 2};
    GUARDED(burnish_multiquadratic_settings, flat);
    burnish_multiquadratic_defaults(&flat.value);
    flat.value.potential = &potts;
    REQUIRE(!burnish_multiquadratic(&in, &out, 0, &flat.value, NULL, NULL) && error_of(result) < 2);
    double signal[] = {1, 3, 100, 104};
    REQUIRE(!burnish_multiquadratic_chain(signal, 4, &potts, signal));
    REQUIRE(fabs(signal[0] - 2) < 1e-9 && fabs(signal[3] - 102) < 1e-9);
    size_t indices[3], length;
    double breakpoints[3];
    REQUIRE(!burnish_lower_envelope((double[]){1, 1}, (double[]){0, 4}, (double[]){0, 0}, 2,
                                    indices, breakpoints, &length));
    REQUIRE(length == 2 && breakpoints[0] == 2);

    for (int i = 0; i < COUNT; i++) noisy[i] = rand() % 8 ? noisy[i] : 255 * (i % 2);
    GUARDED(burnish_impulse_settings, impulse);
    burnish_impulse_defaults(&impulse.value);
    REQUIRE(!burnish_impulse(&in, &out, &impulse.value, NULL, NULL) &&
            error_of(result) < error_of(noisy) / 3);
    REQUIRE(!burnish_adaptive_median(&in, &out, 7, NULL) && error_of(result) < error_of(noisy) / 3);

    const uint64_t guards[] = {report.guard, local.guard, groups.guard, ordering.guard,
                               tour.guard,   flat.guard,  impulse.guard};
    for (size_t i = 0; i < sizeof guards / sizeof *guards; i++) REQUIRE(guards[i] == 12345);
    return 0;
}
