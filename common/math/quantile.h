/* Order statistics. */
#pragma once

#include <stddef.h>

/* Sorts the values, and gives the one that this share of them comes before. */
double quantile_of(double *values, size_t count, double share);
