/* Plain arrays of doubles, for the convex solver. */
#pragma once

#include "base/arena.h"

double *vector_zeros(struct arena *arena, size_t size);
double vector_dot(const double *a, const double *b, size_t size);
/* The largest magnitude of any entry. A NaN gives infinity, so that it fails every tolerance. */
double vector_max_norm(const double *a, size_t size);
