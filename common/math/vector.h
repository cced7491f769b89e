#pragma once

#include "base/arena.h"

double *vector_zeros(struct arena *arena, size_t size);
double vector_dot(const double *a, const double *b, size_t size);
double vector_max_norm(const double *a, size_t size);
