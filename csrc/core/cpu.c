#include "core/cpu.h"

#include <stdlib.h>
#ifdef __SSE2__
#include <xmmintrin.h>
#endif

#include "core/common.h"
#include "core/system.h"

static const char *const isa_names[] = {"baseline", "avx2", "avx512"};

static isa_level best_isa(void) {
#if defined(BURNISH_X86_KERNELS) && defined(_WIN32)
    enum { HAS_AVX2 = 40, HAS_AVX512 = 41 }; /* Clang's builtin would need its own runtime. */
    if (!IsProcessorFeaturePresent(HAS_AVX2)) return ISA_BASELINE;
    return IsProcessorFeaturePresent(HAS_AVX512) ? ISA_AVX512 : ISA_AVX2;
#elif defined(BURNISH_X86_KERNELS)
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return ISA_BASELINE;
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl"))
        return ISA_AVX512;
    return ISA_AVX2;
#else
    return ISA_BASELINE;
#endif
}

isa_level burnish_isa(void) {
    const isa_level best = best_isa();
    const char *const wanted = getenv("BURNISH_SIMD");
    for (isa_level isa = ISA_BASELINE; wanted && isa < best; isa++)
        if (!strcmp(wanted, isa_names[isa])) return isa;
    return best;
}

const char *burnish_simd(void) { return isa_names[burnish_isa()]; }

#ifdef __SSE2__
unsigned burnish_flush_subnormals(void) {
    enum { FLUSH_TO_ZERO = 0x8000 };
    const unsigned mode = _mm_getcsr();
    _mm_setcsr(mode | FLUSH_TO_ZERO);
    return mode;
}

void burnish_restore_subnormals(unsigned mode) { _mm_setcsr(mode); }
#else
/* Other processors that we build for handle subnormals at full speed. */
unsigned burnish_flush_subnormals(void) { return 0; }
void burnish_restore_subnormals(unsigned mode) { (void)mode; }
#endif
