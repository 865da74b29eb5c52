/* What exact tests tell of a sample, before any judgement. */
#ifndef BURNISH_ESTIMATE_FACTS_H
#define BURNISH_ESTIMATE_FACTS_H

#include "estimate/survey.h"

typedef struct {
    noise_sample sample;
    block_survey small; /* Of the windows end to end, with scattered gaps closed up. */
    bool is_closed_up;  /* Then neighbors are not all neighbors, and texture looks like noise. */
    burnish_noise jpeg; /* With no `quantization` if the pixels show no grid. */
} sample_facts;

sample_facts burnish_find_facts(call_scope *scope, noise_sample sample);

#endif
