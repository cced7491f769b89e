/* A pattern is the regression of the channels on the outputs s, A = E[y s'] E[s s']^-1: the forward
 * model that belongs to a filter. The instance's first channels are the updater's own, and W gives
 * the whole network's outputs, so the instance's covariance holds both factors. */
#include "problem/solver/describe.h"

#include <math.h>

/* An output is silent if it has less than this share of the power that it had before the solve, or
 * of the reference's. The solver leaves that much rounding in an output that it has removed. */
#define SILENT_SHARE 1e-18

/* With labels, that of the samples of both classes together. */
static struct matrix input_covariance(struct arena *arena, const struct solver_input *input,
                                      const struct instance *instance)
{
    double first = (double)input->compressed[SIDE_MAIN].signals.rows,
           second = (double)input->compressed[SIDE_MAIN].second.rows;
    if (!input->labelled || second == 0)
        return instance->covariance;
    struct matrix both = matrix_clone(arena, instance->covariance);
    matrix_scale(both, first / (first + second));
    matrix_add(both, second / (first + second), instance->second_covariance);
    return both;
}

/* The filter that gives one side's outputs: a copy with zeros in the other side's rows. */
static struct matrix side_of(struct arena *arena, const struct instance *instance,
                             struct matrix filter, enum side side)
{
    struct matrix part = matrix_clone(arena, filter);
    for (size_t row = 0; row < part.rows; row++)
        if (instance->side[row] != side)
            matrix_clear(matrix_rows(part, row, 1));
    return part;
}

struct matrix describe_patterns(struct arena *arena, const struct solver_input *input,
                                const struct instance *instance, struct matrix filter,
                                enum side side)
{
    size_t rows = input->compressed[side].width;
    size_t first = side == SIDE_MAIN ? 0 : input->compressed[SIDE_MAIN].width;
    if (rows == 0)
        return (struct matrix){0};
    struct matrix covariance = input_covariance(arena, input, instance);
    filter = side_of(arena, instance, filter, side);
    struct matrix cross = matrix_product(arena, covariance, filter);
    struct matrix outputs = matrix_inner(arena, filter, cross);
    struct matrix before =
        matrix_congruence(arena, covariance, side_of(arena, instance, instance->start, side));
    /* Under a kind's own constraint no output is removed, however faint it is. */
    bool may_vanish = instance->problem.penalty && instance->restrictions.coupling_count == 0;
    for (size_t q = 0; q < filter.cols && may_vanish; q++) {
        if (AT(outputs, q, q) <= SILENT_SHARE * fmax(AT(before, q, q), instance->reference_power)) {
            matrix_clear(matrix_rows(outputs, q, 1));
            matrix_clear(matrix_cols(outputs, q, 1));
        }
    }
    struct range range;
    if (!covariance_range(arena, outputs, &range))
        return matrix_zeros(arena, rows, filter.cols);
    /* T T' inverts the outputs' covariance on its range, where T is the whitener. */
    struct matrix patterns =
        matrix_outer(arena, matrix_product(arena, matrix_rows(cross, first, rows), range.whitener),
                     range.whitener);
    if (!matrix_is_finite(patterns))
        matrix_clear(patterns);
    return patterns;
}

struct matrix describe_values(struct arena *arena, const struct instance *instance,
                              struct matrix filter)
{
    struct matrix values = matrix_zeros(arena, 1, filter.cols);
    for (size_t q = 0; q < filter.cols; q++)
        values.data[q] = instance->problem.kind->strength(arena, instance, filter, q);
    return matrix_is_finite(values) ? values : (struct matrix){0};
}

double describe_quality(struct arena *arena, const struct instance *instance, struct matrix filter)
{
    double quality = instance->problem.kind->quality(arena, instance, filter);
    return isfinite(quality) ? quality : NAN;
}
