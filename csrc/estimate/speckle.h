/* Whether speckle multiplies an intensity or its root. */
#ifndef BURNISH_ESTIMATE_SPECKLE_H
#define BURNISH_ESTIMATE_SPECKLE_H

#include "estimate/laws.h"

/* For white speckle of few looks. `guess` is returned if the samples do not tell. */
speckle_form burnish_speckle_form(call_scope *scope, burnish_volume channel, speckle_form guess);

#endif
