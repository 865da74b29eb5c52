#include "estimate/facts.h"

#include "estimate/jpeg.h"

sample_facts burnish_find_facts(call_scope *scope, noise_sample sample) {
    const burnish_volume closed = burnish_closed_up(scope, sample.windows);
    sample_facts facts = {sample,
                          burnish_survey(scope, burnish_joined(scope, closed), SURVEY_BLOCKS),
                          closed.data != sample.windows.data};
    if (!facts.small.count) return facts;
    burnish_find_step(scope, &facts.small);
    facts.jpeg = burnish_find_jpeg(scope, sample.windows, &facts.small);
    return facts;
}
