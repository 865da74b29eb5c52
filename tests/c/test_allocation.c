/* Make each allocation fail in turn. The linker routes the library's malloc here. */
#include <stdatomic.h>

#include "support.h"

static atomic_int countdown = -1;

void *__real_malloc(size_t bytes);
void *__wrap_malloc(size_t bytes);

void *__wrap_malloc(size_t bytes) {
    return atomic_fetch_sub(&countdown, 1) == 0 ? NULL : __real_malloc(bytes);
}

int main(void) {
    const test_image in = random_image(BURNISH_UINT8, 20, 24, 3);
    const test_image out = random_image(BURNISH_UINT8, 20, 24, 3);
    for (int m = 0; m < method_case_count; m++) {
        const method_case *const method = &method_cases[m];
        for (int allowed = 0;; allowed++) {
            double energy[4];
            burnish_report report = {energy, 4};
            countdown = allowed;
            const burnish_status status = method->run(&in.view, &out.view, method->variant,
                                                      &(burnish_context){.workers = 2}, &report);
            const bool failed_one = countdown < 0;
            CHECK(status == (failed_one ? BURNISH_ERROR_MEMORY : BURNISH_OK),
                  "%s, allocation %d: %s", method->name, allowed, burnish_status_message(status));
            CHECK(failed_one || allowed > 0, "%s allocated nothing", method->name);
            if (!failed_one) break;
        }
    }
    countdown = -1;
    free(in.block);
    free(out.block);
    return 0;
}
