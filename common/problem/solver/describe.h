/* What the user is told of a filter beside its coefficients. Nothing here changes the filter, and
 * no later solve depends on it. */
#pragma once

#include "problem/instance.h"

/* The updater's patterns on one side, in the shape of its block: how each output shows on each of
 * its channels. They are finite, and zero for an output that is silent. */
struct matrix describe_patterns(struct arena *arena, const struct solver_input *input,
                                const struct instance *instance, struct matrix filter,
                                enum side side);
/* The kind's `strength` of each output, 1 x Q; no columns if one of them is not finite. */
struct matrix describe_values(struct arena *arena, const struct instance *instance,
                              struct matrix filter);
/* The kind's `quality`, or NaN if that is not finite. */
double describe_quality(struct arena *arena, const struct instance *instance, struct matrix filter);
