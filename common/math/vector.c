#include "math/vector.h"

#include <math.h>

double *vector_zeros(struct arena *arena, size_t size)
{
    return arena_take(arena, size, sizeof(double));
}

double vector_dot(const double *a, const double *b, size_t size)
{
    double sum = 0;
    for (size_t i = 0; i < size; i++)
        sum += a[i] * b[i];
    return sum;
}

double vector_max_norm(const double *a, size_t size)
{
    double largest = 0;
    for (size_t i = 0; i < size; i++) {
        if (isnan(a[i]))
            return INFINITY;
        if (fabs(a[i]) > largest)
            largest = fabs(a[i]);
    }
    return largest;
}
