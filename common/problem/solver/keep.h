/* One solve under `penalty.keep`, a cap on the number of penalty groups that are not zero. Between
 * solves, problem/solver/weight_search.h moves the weight. */
#pragma once

#include "problem/solver/descend.h"

/* The number of penalty groups, over all nodes, that are not zero at this point. */
size_t keep_count(struct arena *arena, const struct instance *instance, struct point point);

/* Like `descend`, but also raises the instance's weight to the least that leaves no more than
 * `keep` groups, or else as few as any weight tried. `precision` is the relative precision of that
 * weight. */
bool keep_descend(struct arena *arena, struct instance *instance, double precision,
                  struct point *point);

/* Like `descend`, but holds the present filter's zeros. While fewer than `keep` groups are left, it
 * lets in the one that the penalised solve would make largest. */
bool keep_fill(struct arena *arena, struct instance *instance, struct point *point);
