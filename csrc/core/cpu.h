/* Run-time choice between the builds of a vector kernel.
 *
 * A kernel file is compiled once for each instruction set and defines one function table,
 * named with WITH_ISA. Its header declares the tables, and callers pick one for each call. */
#ifndef BURNISH_CORE_CPU_H
#define BURNISH_CORE_CPU_H

typedef enum { ISA_BASELINE, ISA_AVX2, ISA_AVX512 } isa_level;

isa_level burnish_isa(void);

#define PASTE_(a, b) a##_##b
#define PASTE(a, b) PASTE_(a, b)
#define WITH_ISA(name) PASTE(name, BURNISH_ISA)

#ifdef BURNISH_X86_KERNELS
#define DECLARE_KERNELS(type, name) extern const type name##_baseline, name##_avx2, name##_avx512
#define PICK_KERNELS(name, isa)                                                                    \
    ((isa) == ISA_AVX512 ? &name##_avx512 : (isa) == ISA_AVX2 ? &name##_avx2 : &name##_baseline)
#else
#define DECLARE_KERNELS(type, name) extern const type name##_baseline
#define PICK_KERNELS(name, isa) ((void)(isa), &name##_baseline)
#endif

/* Subnormal numbers slow arithmetic a hundredfold, and iterations that decay towards zero
 * breed them. Returns the previous mode, for `burnish_restore_subnormals`. */
unsigned burnish_flush_subnormals(void);
void burnish_restore_subnormals(unsigned mode);

#endif
