/* The support of a filter is the set of its penalty groups that are not zero. A solve that holds
 * the others at zero can neither widen it nor, without a penalty, narrow it. */
#pragma once

#include "problem/solver/descend.h"

/* For each of the instance's nodes, the groups that are zero at this point: those in its `removed`,
 * and those that its filter makes zero. */
struct removed *support_zeros(struct arena *arena, const struct instance *instance,
                              struct point point);
/* The number of groups, over all nodes, that are not in `zeros`. */
size_t support_size(const struct instance *instance, const struct removed *zeros);

/* Makes the instance hold `zeros` from now on, and minimises it from `start`, which is zero there
 * but need not be feasible. If that fails, the result is false and `point` is left as it was. */
bool support_descend(struct arena *arena, struct instance *instance, const struct removed *zeros,
                     struct matrix start, struct point *point);
