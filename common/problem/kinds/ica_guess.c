/* Candidates come from Cardoso's FOBI, and are improved by Hyvarinen and Oja's FastICA. Each is a
 * direction w in the whitened signals z, and is stored as a row. */
#include "problem/kinds/ica_guess.h"

#include <math.h>

#include "base/bounds.h"
#include "problem/kinds/ica_statistics.h"

/* The candidates beyond one for each other output, and the most steps from each. */
#define GUESSES 4
#define GUESS_STEPS 12
/* A candidate has settled when the cosine of its step is this near to one. */
#define SETTLED 1e-3
/* An output is given up only for one whose term of the sum is this many times as large, so that the
 * noise of one batch swaps none. */
#define WORTH_A_CHANGE 1.5

/* Makes `direction` a unit vector at right angles to the orthonormal rows of `others`. If nothing
 * is left of it, it becomes zero and the result is false. */
static bool orthonormalise(struct arena *arena, struct matrix direction, struct matrix others)
{
    matrix_add(direction, -1,
               matrix_product(arena, matrix_outer(arena, direction, others), others));
    double norm = matrix_norm(direction);
    matrix_scale(direction, norm > 1e-9 ? 1 / norm : 0);
    return norm > 1e-9;
}

/* The eigenvectors of E[|z|^2 z z'] lean toward the sources, from the most peaked to the flattest.
 * This takes `count` of them from the two ends in turn. It returns none if that fails. */
static struct matrix fobi_directions(struct arena *arena, struct tiles white, size_t count)
{
    struct eigen eigen;
    if (!eigen_symmetric(arena, tiles_fourth_moments(arena, white), &eigen))
        return (struct matrix){0};
    struct matrix directions = matrix_zeros(arena, count, white.signals);
    for (size_t i = 0; i < count; i++)
        for (size_t c = 0; c < white.signals; c++)
            AT(directions, i, c) = AT(eigen.vectors, c, i % 2 ? white.signals - 1 - i / 2 : i / 2);
    return directions;
}

/* Improves each direction by the iteration for the kurtosis, w <- E[z (w'z)^3] - 3 w, keeping it at
 * right angles to `others`. These steps are cheap and converge from far away, so they serve for
 * every contrast function. All that have not settled share each pass over the samples. */
static void fastica_kurtosis(struct arena *arena, struct tiles white, struct matrix others,
                             struct matrix directions)
{
    struct matrix moving = matrix_zeros(arena, directions.rows, directions.cols);
    size_t *row_of = arena_take(arena, directions.rows, sizeof *row_of), count = 0;
    for (size_t i = 0; i < directions.rows; i++)
        if (orthonormalise(arena, matrix_rows(directions, i, 1), others))
            row_of[count++] = i;
    for (int step = 0; step < GUESS_STEPS && count > 0; step++) {
        for (size_t i = 0; i < count; i++)
            matrix_copy(matrix_rows(moving, i, 1), matrix_rows(directions, row_of[i], 1));
        struct matrix moments = tiles_cubic_moments(arena, white, matrix_rows(moving, 0, count));
        count = 0;
        for (size_t i = 0; i < moments.rows; i++) {
            struct matrix direction = matrix_rows(directions, row_of[i], 1),
                          next = matrix_rows(moments, i, 1);
            matrix_add(next, -3, direction);
            if (!orthonormalise(arena, next, others))
                continue;
            if (1 - fabs(matrix_dot(next, direction)) > SETTLED)
                row_of[count++] = row_of[i];
            matrix_copy(direction, next);
        }
    }
}

bool ica_guess(struct arena *arena, const struct instance *instance, struct matrix present,
               struct matrix *filter)
{
    struct ica_statistics outputs = ica_statistics_at(arena, instance, present);
    size_t weakest = 0;
    for (size_t q = 1; q < present.cols; q++)
        weakest = fabs(outputs.excess[q]) < fabs(outputs.excess[weakest]) ? q : weakest;
    struct matrix others = outputs.directions, best = {0};
    matrix_clear(matrix_rows(others, weakest, 1));
    /* As many candidates as there are other outputs may be those very outputs. */
    struct matrix candidates = fobi_directions(
        arena, instance->white, min_size(GUESSES + present.cols - 1, instance->white.signals));
    fastica_kurtosis(arena, instance->white, others, candidates);
    double *excess = ica_statistics_excess(arena, instance, instance->problem.contrast, candidates);
    double needed = WORTH_A_CHANGE * pow(outputs.excess[weakest], 2);
    for (size_t i = 0; i < candidates.rows; i++) {
        if (pow(excess[i], 2) > needed && !matrix_is_zero(matrix_rows(candidates, i, 1))) {
            needed = pow(excess[i], 2);
            best = matrix_rows(candidates, i, 1);
        }
    }
    *filter = matrix_clone(arena, present);
    if (best.data)
        matrix_copy(matrix_cols(*filter, weakest, 1),
                    matrix_outer(arena, instance->range.whitener, best));
    return best.data != NULL;
}
