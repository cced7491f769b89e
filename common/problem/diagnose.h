/* Measurements of an instance that a user is shown. */
#pragma once

#include "problem/kind.h"

/* How far the updater's own rows are from stationary at the start: the length of one proximal
 * gradient step on them, with each signal and the objective scaled to unit size. */
double diagnose_stationarity(struct arena *arena, const struct instance *instance, double scale);

/* A weight below which the updater's own rows would not stay in an all-zero filter. */
double diagnose_zero_weight(struct arena *arena, const struct instance *instance);
