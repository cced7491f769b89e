#include "init/stream_accuracy.h"

#include <math.h>

#include "base/bounds.h"
#include "base/random.h"

#define STARTS 4
#define CHI_SQUARE_999 10.83 /* the 99.9% quantile, for one degree of freedom */

/* `filter` has orthonormal columns, the strongest component first. */
static double error_of(const struct stream_subject *subject, struct matrix filter)
{
    double least = 1;
    for (size_t q = 0; q < subject->outputs; q++)
        least = fmin(least, fabs(matrix_dot(matrix_cols(filter, q, 1),
                                            matrix_cols(subject->exact.vectors, q, 1))));
    return sqrt(1 - least * least);
}

/* One iteration of DASF. The updater may change its own block of the filter freely, and each other
 * block within the span of its columns. The new filter is the best one in that subspace. */
static bool take_turn(struct arena *arena, struct stream_schedule schedule, size_t updater,
                      struct matrix covariance, struct matrix filter, double *least_share)
{
    struct matrix basis =
        matrix_zeros(arena, filter.rows, schedule.channels[updater] + schedule.nodes * filter.cols);
    size_t columns = 0;
    for (size_t k = 0, row = 0; k < schedule.nodes; row += schedule.channels[k++]) {
        size_t count = schedule.channels[k];
        struct singular block;
        if (k == updater) {
            block.left = matrix_identity(arena, count, count);
        } else if (singular_decompose(arena, matrix_rows(filter, row, count), &block)) {
            *least_share = fmin(*least_share, pow(block.values[block.left.cols - 1], 2));
        } else {
            return false;
        }
        matrix_copy(matrix_part(basis, row, columns, count, block.left.cols), block.left);
        columns += block.left.cols;
    }
    basis = matrix_cols(basis, 0, columns);
    struct eigen local;
    if (!eigen_symmetric(arena, matrix_congruence(arena, covariance, basis), &local))
        return false;
    matrix_multiply(filter, basis, matrix_cols(local.vectors, 0, filter.cols));
    return true;
}

struct rehearsal stream_rehearse(const struct stream_subject *subject,
                                 struct stream_schedule schedule)
{
    const struct covariance_history *history = &subject->history;
    size_t turns = (size_t)(history->snapshots[history->count - 1].rows / schedule.batch);
    struct arena arena = {0};
    struct random random = {.seed = 1};
    struct rehearsal worst = {.least_share = 1};
    struct matrix filter = matrix_zeros(&arena, subject->exact.vectors.rows, subject->outputs);
    struct arena_mark mark = arena_mark(&arena);
    for (size_t start = 0; start < STARTS; start++) {
        for (size_t i = 0; i < filter.rows * filter.cols; i++)
            filter.data[i] = random_normal(&random);
        bool is_solved = turns > 0;
        for (size_t turn = 0; turn < turns && is_solved; turn++) {
            double share = 1;
            /* The first updater differs too, since the last ones decide what a late change does. */
            is_solved = take_turn(&arena, schedule, (start + turn) % schedule.nodes,
                                  covariance_history_at(history, (turn + 1) * schedule.batch),
                                  filter, &share);
            if (turn + 2 * schedule.nodes >= turns)
                worst.least_share = fmin(worst.least_share, share);
            arena_rewind(&arena, mark);
        }
        worst.error = fmax(worst.error, is_solved ? error_of(subject, filter) : 1);
    }
    arena_free(&arena);
    return worst;
}

double stream_error_of_start(const struct stream_subject *subject, uint64_t rows)
{
    struct arena arena = {0};
    struct eigen early;
    double error = eigen_symmetric(&arena, covariance_history_at(&subject->history, rows), &early)
                       ? error_of(subject, early.vectors)
                       : 1;
    arena_free(&arena);
    return error;
}

/* A sketch of r rows gives the covariance about as well as r independent samples do. Eigenvector i
 * then leans towards j by a normal amount of variance l_i l_j / (l_i - l_j)^2 / r, where l are the
 * eigenvalues (Anderson, 1963). The largest of these terms is taken at its quantile, and the others
 * at their means. */
double stream_error_of_sketch(const struct stream_subject *subject, double rows)
{
    const double *values = subject->exact.values;
    double worst = 0;
    for (size_t i = 0; i < subject->outputs; i++) {
        double sum = 0, largest = 0;
        for (size_t j = 0; j < subject->exact.vectors.cols; j++) {
            double ratio = values[j] / values[i];
            if (j == i)
                continue;
            if (!isfinite(ratio) || ratio == 1 || values[i] < RANK_TOLERANCE * values[0])
                return 1;
            double variance = fabs(ratio) / pow(1 - ratio, 2);
            sum += variance;
            largest = fmax(largest, variance);
        }
        worst = fmax(worst, sum + (CHI_SQUARE_999 - 1) * largest);
    }
    return fmin(sqrt(worst / rows), 1);
}
