/* What was removed must look like noise. Where a local mean of it does not, that part goes back. */
#ifndef BURNISH_CHECK_RESIDUAL_H
#define BURNISH_CHECK_RESIDUAL_H

#include "check/cells.h"

/* Corrects `source.estimate`, which holds floats. The local means of the noise are `gain` times
 * those of white noise with its curve.
 *
 * Returns the root mean square of the residual's local means over that of the noise's, at the
 * scale where it is greatest; or 0 if there are too few samples to tell. */
double burnish_check_residual(call_scope *scope, residual_source source, double gain);

#endif
