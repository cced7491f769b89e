#include "problem/solver/point.h"

#include <math.h>

struct point point_at(struct arena *arena, const struct instance *instance, struct matrix filter)
{
    return (struct point){.filter = filter,
                          .objective = instance->problem.kind->cost(arena, instance, filter) +
                                       instance_penalty(arena, instance, filter)};
}

double point_scale(struct arena *arena, const struct instance *instance, struct point point)
{
    double penalty = instance_penalty(arena, instance, point.filter);
    const struct kind *kind = instance->problem.kind;
    double size = (kind->scale ? kind->scale : instance_power)(arena, instance, point.filter);
    return fmax(size, fabs(point.objective - penalty)) + penalty;
}
