/* Minimises an instance from a feasible point, through feasible points. */
#pragma once

#include "problem/solver/point.h"

/* Replaces a feasible point with the minimiser, or for a non-convex instance with a better point
 * that is usually a local minimiser. `scale` is from `point_scale`. If it fails, the point is still
 * feasible and no worse. */
bool descend(struct arena *arena, const struct instance *instance, double scale,
             struct point *point);
