/* The second-order stage of the convex solver. */
#pragma once

#include "math/saddle.h"

/* Moves the saddle's point on until both residuals are within `tolerance`, or its passes run out.
 * Returns the number of Newton steps. */
size_t newton_finish(struct arena *arena, struct saddle *saddle, double tolerance);
