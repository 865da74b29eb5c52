#include "estimate/facts.h"

#include "estimate/jpeg.h"

sample_facts burnish_find_facts(scope *s, noise_sample sample) {
    const burnish_volume closed = burnish_closed_up(s, sample.windows);
    sample_facts facts = {sample, burnish_survey(s, burnish_joined(s, closed), SURVEY_BLOCKS),
                          closed.data != sample.windows.data};
    if (!facts.small.count) return facts;
    burnish_find_step(s, &facts.small);
    facts.jpeg = burnish_find_jpeg(s, sample.windows, &facts.small);
    return facts;
}
