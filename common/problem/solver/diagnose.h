/* Measurements of an instance that a user is shown. */
#pragma once

#include "problem/instance.h"

/* How far the updater is from stationary: the length of one proximal gradient step from `filter`,
 * which is the start made feasible, plus the distance between those two. Each signal and the
 * objective are scaled to unit size.
 *
 * The whole network is stationary only if all nodes are so with the same multipliers for the
 * constraints that couple them. So these (one row) come in from the updater before, change as
 * little as they can, and that change counts too. */
double diagnose_stationarity(struct arena *arena, const struct instance *instance,
                             struct matrix filter, double scale, struct matrix *multipliers);

/* A weight below which the updater's own rows would not stay in an all-zero filter. */
double diagnose_zero_weight(struct arena *arena, const struct instance *instance);
