/* The statistics of ICA that take a pass over the samples. An output is s = w'z, where z is the
 * instance's whitened signals and w its direction. Its non-Gaussianity is m = E G(s) - E G(nu).
 *
 * One solve asks about the same output many times: to accept a step, to take the next, with the
 * other sign, and for the stationarity. So the results are cached for as long as the instance
 * lives. */
#pragma once

#include "problem/instance.h"

/* A row for each output of a filter. */
struct ica_statistics {
    struct matrix directions; /* w */
    double *excess;           /* m */
    struct matrix gradients;  /* E[G'(s) z], the gradient of m by w */
};

/* Gives the instance an empty cache. The other functions need it. */
void ica_statistics_prepare(struct arena *arena, struct instance *instance);
struct ica_statistics ica_statistics_at(struct arena *arena, const struct instance *instance,
                                        struct matrix filter);
/* About E[G''(s) z z'], the Hessian of m by w, for one row of `directions`. It is good enough for a
 * Newton step, whose end point depends only on the gradient. It is valid until the next call. */
struct matrix ica_statistics_hessian(struct arena *arena, const struct instance *instance,
                                     struct matrix directions, size_t output);
/* The m of each row of `directions`, under any contrast and without the cache. */
double *ica_statistics_excess(struct arena *arena, const struct instance *instance, size_t contrast,
                              struct matrix directions);
