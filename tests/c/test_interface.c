/* The promises of burnish.h, for every method: statuses, threads, progress and cancellation. */
#include "support.h"

static void expect(const method_case *method, const burnish_image *in, const burnish_image *out,
                   const burnish_context *context, burnish_status expected) {
    const burnish_status status = method->run(in, out, method->variant, context, NULL);
    CHECK(status == expected, "%s gave '%s', not '%s'", method->name,
          burnish_status_message(status), burnish_status_message(expected));
}

static void refuses_bad_images(const method_case *method) {
    float from[12] = {1, 5, 2, 7}, to[12];
    const burnish_image in = burnish_image_packed(from, BURNISH_FLOAT32, 3, 4, 1);
    const burnish_image out = burnish_image_packed(to, BURNISH_FLOAT32, 3, 4, 1);
    expect(method, &in, &out, NULL, BURNISH_OK);
    expect(method, NULL, &out, NULL, BURNISH_ERROR_NULL);
    expect(method, &in, NULL, NULL, BURNISH_ERROR_NULL);
    expect(method, &in, &in, NULL, BURNISH_ERROR_LAYOUT);
    expect(method, &in, &out, &(burnish_context){.workers = -1}, BURNISH_ERROR_PARAMETER);
#define SPOIL(field, value, status)                                                                \
    do {                                                                                           \
        burnish_image bad = in;                                                                    \
        bad.field = value;                                                                         \
        expect(method, &bad, &out, NULL, status);                                                  \
    } while (0)
    SPOIL(data, NULL, BURNISH_ERROR_NULL);
    SPOIL(height, 0, BURNISH_ERROR_SIZE);
    SPOIL(height, 2, BURNISH_ERROR_SIZE);
    SPOIL(width, SIZE_MAX, BURNISH_ERROR_SIZE);
    SPOIL(row_stride, PTRDIFF_MIN, BURNISH_ERROR_SIZE);
    SPOIL(column_stride, 3, BURNISH_ERROR_LAYOUT);
    SPOIL(type, (burnish_type)0, BURNISH_ERROR_LAYOUT);
    from[11] = NAN;
    expect(method, &in, &out, NULL, BURNISH_ERROR_NOT_FINITE);
}

static int watch(double fraction, void *user) {
    double *const last = user;
    CHECK(fraction >= *last && fraction <= 1, "progress went from %g to %g", *last, fraction);
    *last = fraction;
    return 0;
}

static int cancel(double fraction, void *user) {
    (void)fraction;
    return ++*(int *)user;
}

static void runs_on_threads(const method_case *method) {
    const size_t height = method->slow ? 150 : 300, width = method->slow ? 36 : 270;
    const test_image in = random_image(BURNISH_UINT8, height, width, 1);
    const test_image one = random_image(BURNISH_FLOAT32, height, width, 1);
    const test_image many = random_image(BURNISH_FLOAT32, height, width, 1);
    double last = 0;
    int calls = 0;
    expect(method, &in.view, &one.view, &(burnish_context){.workers = 1}, BURNISH_OK);
    expect(method, &in.view, &many.view, &(burnish_context){4, watch, &last}, BURNISH_OK);
    CHECK(distance(&one.view, &many.view) == 0, "%s depends on its workers", method->name);
    CHECK(last == 1, "%s ended at %g", method->name, last);
    expect(method, &in.view, &many.view, &(burnish_context){4, cancel, &calls}, BURNISH_CANCELLED);
    CHECK(calls == 1, "%s went on after it was cancelled", method->name);
    free(in.block);
    free(one.block);
    free(many.block);
}

int main(void) {
    for (int m = 0; m < method_case_count; m++) {
        refuses_bad_images(&method_cases[m]);
        runs_on_threads(&method_cases[m]);
    }
    return 0;
}
