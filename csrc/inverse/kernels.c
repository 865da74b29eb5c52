#include "inverse/kernels.h"

#include "core/vector.h"

static void accumulate(float *to, float keep, const float *from, float share, const float *factors,
                       ptrdiff_t count) {
    ptrdiff_t x = 0;
    for (; x + LANES <= count; x += LANES) {
        const vfloat term = factors ? vload(from + x) * vload(factors + x) : vload(from + x);
        vstore(to + x, keep * vload(to + x) + share * term);
    }
    for (; x < count; x++) to[x] = keep * to[x] + share * (from[x] * (factors ? factors[x] : 1));
}

static void run_products(const float *a, const float *b, ptrdiff_t count, ptrdiff_t side,
                         ptrdiff_t runs, float *sums) {
    for (ptrdiff_t run = 0, x = 0; run < runs; run++) {
        const ptrdiff_t end = run + 1 < runs ? x + side : count;
        vfloat lanes = {0};
        for (; x + LANES <= end; x += LANES) lanes += vload(a + x) * vload(b + x);
        float sum = vsum_float(lanes);
        for (; x < end; x++) sum += a[x] * b[x];
        sums[run] = sum;
    }
}

const inverse_kernels WITH_ISA(burnish_inverse_kernels) = {accumulate, run_products};
