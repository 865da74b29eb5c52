/* The features of a plane, for the scripts in fitting/: the model is fitted on what it will see. */
#ifndef BURNISH_MODEL_FITTING_H
#define BURNISH_MODEL_FITTING_H

#include "core/image.h"

enum { BLOCK_FEATURE_COUNT = 128, WHOLE_FEATURE_COUNT = 16 };

typedef struct {
    burnish_volume plane; /* Of one or three channels, and 16 pixels a side or more. */
    burnish_noise_kind wanted;
    ptrdiff_t room, count; /* In blocks. */
    float *blocks, *whole;
    ptrdiff_t *corners; /* The row and the column of each block. */
    double *sigmas;     /* For each channel, the sigma whose logarithm is 0. */
} feature_request;

burnish_status burnish_read_features(feature_request *request);

#endif
