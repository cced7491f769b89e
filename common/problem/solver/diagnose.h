/* Measurements of an instance that a user is shown. */
#pragma once

#include "problem/instance.h"

/* How far the updater is from stationary: the length of one proximal gradient step from `filter`,
 * combined with the distance to `filter` from the instance's start. `filter` is that start made
 * feasible. Each signal and the objective are scaled to unit size.
 *
 * The whole network is stationary only if all nodes are so with the same multipliers for the
 * constraints that couple them. So `multipliers` (one row) comes in from the updater before, is
 * changed as little as it can be, and that change counts too. */
double diagnose_stationarity(struct arena *arena, const struct instance *instance,
                             struct matrix filter, double scale, struct matrix *multipliers);

/* For a user whose penalty has removed everything: a weight below which the updater's block would
 * not stay zero in an all-zero filter. It is 0 if none is known. */
double diagnose_zero_weight(struct arena *arena, const struct instance *instance);
