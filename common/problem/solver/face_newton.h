/* Minimises an instance over the filters that keep a point's zero groups at zero. */
#pragma once

#include "problem/solver/point.h"

/* Whether the instance has a penalty whose groups span all outputs, and no restrictions but
 * equalities. */
bool face_newton_applies(const struct instance *instance);

/* Moves a feasible point downhill. Groups may reach zero on the way, and none leaves it. Returns
 * whether the point is then stationary on its face; if so, `multipliers` (one row) has those of the
 * equalities. Either way the point is feasible and no worse. `scale` is from `point_scale`. */
bool face_newton(struct arena *arena, const struct instance *instance, double scale,
                 struct point *point, struct matrix multipliers);
