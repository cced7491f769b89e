/* Of the solutions that differ only in the signs, order or rotation of their outputs, takes the one
 * nearest to the instance's start, as its orthonormal constraints see them. Both work in place. */
#pragma once

#include "problem/instance.h"
#include "problem/penalty.h"

/* Keeps the objective. `removed`, which may be NULL, follows the outputs. */
void align(struct arena *arena, const struct instance *instance, struct matrix filter,
           struct removed *removed);
/* Keeps the smooth cost and the constraints, but perhaps not the penalty. */
void align_rotation(struct arena *arena, const struct instance *instance, struct matrix filter);
