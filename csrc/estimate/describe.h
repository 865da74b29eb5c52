/* From the model's reading to the simplest description that fits it. */
#ifndef BURNISH_ESTIMATE_DESCRIBE_H
#define BURNISH_ESTIMATE_DESCRIBE_H

#include "model/reading.h"

burnish_noise burnish_describe(call_scope *scope, const model_reading *reading,
                               const scaled_sample *scaled, const sample_facts *facts,
                               burnish_noise_kind wanted);

#endif
