/* Solving with a cap on the tiles that stay. problem/solver/weight_search.h moves the weight
 * between solves. */
#pragma once

#include "problem/solver/descend.h"

/* The tiles that are not zero. */
size_t keep_count(struct arena *arena, const struct instance *instance, struct point point);

/* Like `descend`, but also sets the instance's weight: to the least, from the one that it has, that
 * leaves no more than `keep`, or else as few as can be. `precision` is relative. */
bool keep_descend(struct arena *arena, struct instance *instance, double precision,
                  struct point *point);
