/* The largest signal-to-noise ratio: maximise E|X'y|^2 subject to E[X'v v'X] = I. */
#include "problem/quadratic.h"

/* The share of a signal's power, in directions where v is flat, that is more than rounding. */
#define NOISELESS_SHARE 1e-8

static void couple(struct arena *arena, struct instance *instance)
{
    instance_couple(instance, restriction_quadratic(arena, instance->second_covariance, 0));
}

static const char *why_unbounded(struct arena *arena, const struct instance *instance)
{
    const struct restriction *noise = &instance->restrictions.list[0];
    if (noise->map.rows == instance->size)
        return NULL;
    struct matrix flat = matrix_identity(arena, instance->size, instance->size);
    matrix_add(flat, -1, matrix_product(arena, noise->inverse, noise->map));
    struct matrix left = matrix_congruence(arena, instance->covariance, flat);
    for (size_t i = 0; i < instance->size; i++)
        if (AT(left, i, i) > NOISELESS_SHARE * AT(instance->covariance, i, i) &&
            AT(instance->covariance, i, i) > 0)
            return "the ratio has no maximum, because the second signal (or class 2) is flat in a "
                   "direction where the first is not; use longer batches, leave out its flat or "
                   "repeated channels, or use csp";
    return NULL;
}

const struct kind kind_max_snr = {
    .name = "max-snr",
    .needs = NEEDS_SECOND,
    .cost = negative_power,
    .expand = negative_power_expand,
    .couple = couple,
    .why_unbounded = why_unbounded,
    .solve_plain = negative_power_solve,
    .interchangeable = all_outputs_interchange,
};
