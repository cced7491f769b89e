#include "problem/solver/error_power.h"

#include <math.h>

/* An error counts as at least this share of the signal, 26 dB below it. A perfect fit, or outputs
 * that are nearly alike, would otherwise ask for ever more bits. */
#define LEAST_SHARE 2.5e-3

static struct matrix residual_power(struct arena *arena, const struct instance *instance,
                                    struct matrix filter)
{
    struct matrix outputs = matrix_congruence(arena, instance->covariance, filter);
    struct matrix cross = matrix_inner(arena, filter, instance->cross);
    struct matrix power = matrix_zeros(arena, 1, filter.cols);
    for (size_t q = 0; q < filter.cols; q++) {
        double reference = AT(instance->reference_powers, 0, q);
        AT(power, 0, q) =
            fmax(reference - 2 * AT(cross, q, q) + AT(outputs, q, q), LEAST_SHARE * reference);
    }
    return power;
}

/* The covariance of one side's outputs. */
static struct matrix outputs_of(struct arena *arena, const struct instance *instance,
                                struct matrix covariance, struct matrix filter, enum side side)
{
    struct matrix own = matrix_clone(arena, filter);
    for (size_t i = 0; i < own.rows; i++)
        if (instance->side[i] != side)
            matrix_clear(matrix_rows(own, i, 1));
    return matrix_congruence(arena, covariance, own);
}

struct matrix error_power(struct arena *arena, const struct instance *instance,
                          struct matrix filter)
{
    if (instance->cross.cols > 0)
        return residual_power(arena, instance, filter);
    struct matrix power = matrix_zeros(arena, 1, filter.cols);
    struct matrix signals[] = {instance->covariance, instance->second_covariance};
    double weakest = INFINITY;
    for (size_t s = 0; s < 2 && signals[s].cols > 0; s++) {
        struct matrix outputs = outputs_of(arena, instance, signals[s], filter, SIDE_MAIN);
        struct eigen eigen;
        if (eigen_symmetric(arena, outputs, &eigen))
            weakest = fmin(weakest, eigen.values[filter.cols - 1]);
        for (size_t q = 0; q < filter.cols; q++)
            AT(power, 0, q) =
                fmin(s > 0 ? AT(power, 0, q) : INFINITY, LEAST_SHARE * AT(outputs, q, q));
    }
    for (size_t q = 0; q < filter.cols && isfinite(weakest); q++)
        AT(power, 0, q) = fmax(AT(power, 0, q), weakest);
    return power;
}
