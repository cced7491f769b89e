/* The first-order stage of the convex solver. */
#pragma once

#include "math/saddle.h"

/* Moves the saddle's point toward a solution, until both residuals are within `tolerance` or
 * `limit` iterations are done. Returns the number of iterations. */
size_t chambolle_pock(struct arena *arena, struct saddle *saddle, double tolerance, size_t limit);
