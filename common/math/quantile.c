#include "math/quantile.h"

#include <assert.h>
#include <stdlib.h>

static int ascending(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

double quantile_of(double *values, size_t count, double share)
{
    assert(count > 0 && share >= 0 && share < 1);
    qsort(values, count, sizeof *values, ascending);
    return values[(size_t)(share * (double)count)];
}
