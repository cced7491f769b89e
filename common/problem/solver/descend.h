/* Minimises an instance from a feasible point, through feasible points. */
#pragma once

#include "problem/instance.h"
#include "problem/penalty.h"

/* A rise of the objective, relative to its scale, that is only rounding. */
#define ROUNDING 1e-11

struct point {
    struct matrix filter;
    struct removed *removed; /* for each member, or NULL if that is not known */
    double objective;
};

struct point point_at(struct arena *arena, const struct instance *instance, struct matrix filter);

/* The size against which changes of the objective near this point are large or small. */
double point_scale(struct arena *arena, const struct instance *instance, struct point point);

/* Replaces the point with the minimiser, or for a non-convex instance with a better point that is
 * usually a local minimiser. If it fails, the point is as it was. */
bool descend(struct arena *arena, const struct instance *instance, double scale,
             struct point *point);
