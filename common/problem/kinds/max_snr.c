/* The filter with the largest signal-to-noise ratio, where y holds the signal and v only noise:
 *
 *     maximise  E|X'y|^2  subject to  E[X'v v'X] = I
 *
 * Plain, the solution is the Q strongest generalised eigenvectors of E[y y'] and E[v v'], or any
 * rotation of them. */
#include "problem/quadratic.h"

/* If a signal has more than this share of its power in directions where v is flat, that is not just
 * rounding. */
#define NOISELESS_SHARE 1e-8

static void couple(struct arena *arena, struct instance *instance)
{
    instance_couple(instance, restriction_quadratic(arena, instance->second_covariance, 0));
}

/* The ratio is unbounded if y has power in a direction that the constraint on v does not limit. */
static const char *why_unbounded(struct arena *arena, const struct instance *instance)
{
    const struct restriction *noise = &instance->restrictions.list[0];
    if (noise->map.rows == instance->size)
        return NULL;
    /* The projection onto the directions in which v is flat. */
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

/* Each output has unit power in v, so its power in y is its ratio. */
const struct kind kind_max_snr = {
    .name = "max-snr",
    .needs = NEEDS_SECOND,
    .unit_outputs = true,
    .quality_name = "signal-to-noise ratio",
    .quality_unit = "dB",
    .quality_phrase = "reaches a signal-to-noise ratio of {} dB",
    .quality = mean_power_db,
    .cost = negative_power,
    .expand = negative_power_expand,
    .couple = couple,
    .why_unbounded = why_unbounded,
    .solve_plain = negative_power_solve,
    .interchangeable = all_outputs_interchange,
    .strength = output_power,
};
