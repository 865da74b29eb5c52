/* The air around a body in a magnitude image, which holds noise of Rayleigh's law and no more. */
#ifndef BURNISH_ESTIMATE_AIR_H
#define BURNISH_ESTIMATE_AIR_H

#include "estimate/sample.h"

/* The sigma of that law; or 0 if the darkest blocks of a channel do not follow it, which real air
 * fails once in 10,000 times. */
double burnish_air_sigma(call_scope *scope, burnish_volume channel);

/* Whether the noise that was `found` is, in the brightest parts, what that sigma gives there. */
bool burnish_agrees_with_air(call_scope *scope, burnish_volume channel, const burnish_noise *found,
                             double sigma);

/* For a plane that is known to be a magnitude, with or without air. */
burnish_noise burnish_rician_noise(call_scope *scope, burnish_volume plane);

#endif
