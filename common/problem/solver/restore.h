/* Brings a filter back onto its constraints, by as small a change as will do. */
#pragma once

#include "problem/instance.h"
#include "problem/penalty.h"

/* A violation up to this is rounding. */
#define FEASIBLE 1e-9

/* The first orthonormal restriction whose signals span fewer directions than there are outputs, or
 * NULL. While there is one, no filter is feasible, and `restore` must not be called. */
const struct restriction *restore_find_rank_deficient(const struct instance *instance);

/* Changes `filter` in place, and returns the violation that is left. If that is above FEASIBLE, the
 * filter is inside every ball and as near to the equalities as could be found. `removed` has the
 * penalty groups that must stay zero for each of the instance's nodes, or is NULL. */
double restore(struct arena *arena, const struct instance *instance, const struct removed *removed,
               struct matrix filter);
