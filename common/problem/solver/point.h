/* A filter of an instance with its objective: what the solver's searches move and compare. */
#pragma once

#include "problem/instance.h"
#include "problem/penalty.h"

/* A rise of the objective, relative to its scale, that is only rounding. */
#define ROUNDING 1e-11

/* A filter W of an instance, with what is known of it. */
struct point {
    struct matrix filter;
    /* The zero groups of each of the instance's nodes; NULL if not known. */
    struct removed *removed;
    double objective; /* the cost plus the weighted penalty */
};

/* Evaluates the objective at a filter, which is not copied. */
struct point point_at(struct arena *arena, const struct instance *instance, struct matrix filter);

/* The size against which changes of the objective near this point are large or small. */
double point_scale(struct arena *arena, const struct instance *instance, struct point point);
