/* Vector kernels that move a run of samples between the caller's type and float32. */
#ifndef BURNISH_CORE_SAMPLES_H
#define BURNISH_CORE_SAMPLES_H

#include "core/common.h"
#include "core/cpu.h"

ALWAYS_INLINE double sample_value(const char *at, burnish_type type) {
    switch (type) {
    case BURNISH_UINT8: return *(const uint8_t *)at;
    case BURNISH_UINT16: return *(const uint16_t *)at;
    case BURNISH_FLOAT32: return *(const float *)at;
    default: return *(const double *)at;
    }
}

typedef struct {
    char *first;
    burnish_type type;
    ptrdiff_t stride, count;
} sample_run;

typedef struct {
    double low, high, sum;
    bool finite;
} sample_summary;

typedef struct {
    /* Fold the run into `summary`. */
    void (*summarize)(sample_run run, sample_summary *summary);
    /* to = sample * scale - shift */
    void (*load)(sample_run run, double scale, double shift, float *to);
    /* sample = (from + shift) / scale, rounded and saturated to the run's type */
    void (*store)(sample_run run, double scale, double shift, const float *from);
} sample_kernels;

DECLARE_KERNELS(sample_kernels, burnish_sample_kernels);

#endif
