/* Vector kernels that move a run of samples between the caller's type and float32. */
#ifndef BURNISH_CORE_SAMPLES_H
#define BURNISH_CORE_SAMPLES_H

#include <float.h>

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

ALWAYS_INLINE double saturate(double x, double low, double high) {
    x = x > low ? x : low;
    return x < high ? x : high;
}

ALWAYS_INLINE void sample_set(char *at, burnish_type type, double x) {
    switch (type) {
    case BURNISH_UINT8: *(uint8_t *)at = (uint8_t)(int32_t)saturate(x + 0.5, 0, 255); break;
    case BURNISH_UINT16: *(uint16_t *)at = (uint16_t)(int32_t)saturate(x + 0.5, 0, 65535); break;
    case BURNISH_FLOAT32: *(float *)at = (float)saturate(x, -FLT_MAX, FLT_MAX); break;
    default: *(double *)at = saturate(x, -DBL_MAX, DBL_MAX);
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
