/* Hotelling's canonical correlation analysis, between two sets of signals y and v:
 *
 *     maximise  E trace(X'y v'Z)  subject to  E[X'y y'X] = E[Z'v v'Z] = I
 *
 * Z is the partner filter. The instance's variable holds the rows of both X and Z, and its
 * covariance covers both y and v; `side` tells the rows apart. Plain, the solution is the Q
 * strongest pairs of singular vectors of the whitened cross-covariance. X and Z can be rotated
 * together at no cost. */
#include "problem/quadratic.h"

#include <assert.h>

/* The covariance of one side's signals with another's, and zeros elsewhere. */
static struct matrix between(struct arena *arena, const struct instance *instance, enum side rows,
                             enum side cols)
{
    struct matrix part = matrix_clone(arena, instance->covariance);
    for (size_t i = 0; i < instance->size; i++)
        for (size_t j = 0; j < instance->size; j++)
            AT(part, i, j) *= instance->side[i] == rows && instance->side[j] == cols;
    return part;
}

static double cost(struct arena *arena, const struct instance *instance, struct matrix filter)
{
    return -quadratic_value(arena, between(arena, instance, SIDE_MAIN, SIDE_PARTNER), filter);
}

static struct expansion expand(struct arena *arena, const struct instance *instance,
                               struct matrix filter)
{
    struct matrix across = between(arena, instance, SIDE_MAIN, SIDE_PARTNER);
    matrix_add(across, 1, matrix_transposed(arena, across));
    return quadratic_expand(arena, -0.5, across, filter);
}

/* The restrictions are added in the order of the sides, which `solve_plain` relies on. */
static void couple(struct arena *arena, struct instance *instance)
{
    for (enum side side = 0; side < SIDES; side++) {
        struct restriction white =
            restriction_quadratic(arena, between(arena, instance, side, side), 0);
        instance_couple(instance, white);
    }
}

static bool solve_plain(struct arena *arena, const struct instance *instance, struct matrix present,
                        struct matrix *filter)
{
    assert(instance->restrictions.coupling_count == SIDES);
    const struct restriction *x = &instance->restrictions.list[SIDE_MAIN];
    const struct restriction *w = &instance->restrictions.list[SIDE_PARTNER];
    struct matrix correlation =
        matrix_inner(arena, x->inverse, matrix_product(arena, instance->covariance, w->inverse));
    matrix_add(correlation, TIE_BREAK,
               matrix_outer(arena, restriction_image(arena, x, present),
                            restriction_image(arena, w, present)));
    struct singular pairs;
    if (!singular_decompose(arena, correlation, &pairs))
        return false;
    *filter = matrix_product(arena, x->inverse, matrix_cols(pairs.left, 0, present.cols));
    matrix_add(*filter, 1,
               matrix_product(arena, w->inverse, matrix_cols(pairs.right, 0, present.cols)));
    return true;
}

/* The correlation of one output with its partner. */
static double strength(struct arena *arena, const struct instance *instance, struct matrix filter,
                       size_t output)
{
    return -cost(arena, instance, matrix_cols(filter, output, 1));
}

/* The symmetric part of E[X'y v'Z]. At a solution that matrix has no other part. */
static struct matrix output_moments(struct arena *arena, const struct instance *instance,
                                    struct matrix filter)
{
    struct matrix moments =
        matrix_congruence(arena, between(arena, instance, SIDE_MAIN, SIDE_PARTNER), filter);
    matrix_add(moments, 1, matrix_transposed(arena, moments));
    matrix_scale(moments, 0.5);
    return moments;
}

const struct kind kind_cca = {
    .name = "cca",
    .needs = NEEDS_PARTNER,
    .unit_outputs = true,
    .quality_name = "canonical correlation",
    .quality_unit = "",
    .quality_phrase = "reaches a mean canonical correlation of {}",
    .quality = mean_strength,
    .cost = cost,
    .expand = expand,
    .couple = couple,
    .solve_plain = solve_plain,
    .interchangeable = all_outputs_interchange,
    .strength = strength,
    .output_moments = output_moments,
};
