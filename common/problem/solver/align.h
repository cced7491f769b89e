/* Many kinds have solutions that differ only in the signs, order or rotation of their outputs.
 * Alignment picks the one nearest to the present filter, so that outputs do not jump from one
 * iteration to the next. With `problem.sorted` the order and rotation are instead those of the
 * components, and only the signs follow the present filter. Both functions change `filter` in
 * place. */
#pragma once

#include "problem/instance.h"
#include "problem/penalty.h"

/* Aligns without changing the objective. If the outputs change places, so do the groups in
 * `removed`, which has a set for each of the instance's nodes, or is NULL. */
void align(struct arena *arena, const struct instance *instance, struct matrix filter,
           struct removed *removed);
/* Aligns without changing the smooth cost or the constraints. The penalty may change. */
void align_rotation(struct arena *arena, const struct instance *instance, struct matrix filter);
