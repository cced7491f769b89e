/* LAPACK is called column-major throughout: it sees each matrix transposed, because LAPACKE's
 * row-major layer would allocate a copy for every call. */
#include "math/decompose.h"

#include <assert.h>
#include <cblas.h>
#include <lapacke.h>
#include <math.h>

#include "base/bounds.h"

bool cholesky_factor(struct matrix a)
{
    return a.rows == 0 ||
           LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'L', (int)a.rows, a.data, (int)a.stride) == 0;
}

void cholesky_solve(struct matrix factor, double *x)
{
    if (factor.rows == 0)
        return;
    int size = (int)factor.rows, stride = (int)factor.stride;
    cblas_dtrsv(CblasColMajor, CblasLower, CblasNoTrans, CblasNonUnit, size, factor.data, stride, x,
                1);
    cblas_dtrsv(CblasColMajor, CblasLower, CblasTrans, CblasNonUnit, size, factor.data, stride, x,
                1);
}

bool eigen_symmetric(struct arena *arena, struct matrix a, struct eigen *eigen)
{
    assert(a.rows == a.cols);
    size_t size = a.rows;
    eigen->values = arena_take(arena, size, sizeof(double));
    eigen->vectors = matrix_zeros(arena, size, size);
    if (!matrix_is_finite(a))
        return false;
    if (size == 0)
        return true;
    struct arena_mark mark = arena_mark(arena);
    struct matrix rows = matrix_clone(arena, a);
    /* The least workspace that dsyevd asks for when it computes eigenvectors. */
    size_t work_size = 1 + 6 * size + 2 * size * size, index_size = 3 + 5 * size;
    double *ascending = arena_take(arena, size, sizeof(double));
    double *work = arena_take_raw(arena, work_size, sizeof(double));
    lapack_int *indices = arena_take_raw(arena, index_size, sizeof(lapack_int));
    lapack_int info =
        LAPACKE_dsyevd_work(LAPACK_COL_MAJOR, 'V', 'L', (int)size, rows.data, (int)size, ascending,
                            work, (int)work_size, indices, (int)index_size);
    for (size_t j = 0; j < size; j++) {
        eigen->values[j] = ascending[size - 1 - j];
        for (size_t i = 0; i < size; i++)
            AT(eigen->vectors, i, j) = AT(rows, size - 1 - j, i);
    }
    arena_rewind(arena, mark);
    return info == 0;
}

/* The covariance with each signal scaled to unit power. `inverse_size` gets each signal's factor, 1
 * / sqrt(power), or 0 for a signal without power. */
static struct matrix correlation_of(struct arena *arena, struct matrix covariance,
                                    double **inverse_size)
{
    double *inverse = arena_take(arena, covariance.rows, sizeof(double));
    for (size_t i = 0; i < covariance.rows; i++)
        inverse[i] = AT(covariance, i, i) > 1e-290 ? 1 / sqrt(AT(covariance, i, i)) : 0;
    struct matrix correlation = matrix_clone(arena, covariance);
    for (size_t i = 0; i < covariance.rows; i++)
        for (size_t j = 0; j < covariance.rows; j++)
            AT(correlation, i, j) = AT(correlation, i, j) * inverse[i] * inverse[j];
    *inverse_size = inverse;
    return correlation;
}

/* Whitens by the Cholesky factor, at a tenth of the cost of an eigendecomposition. Fails unless the
 * rank is surely full: the squared norm of the inverse factor is an upper bound on 1 / (the
 * smallest eigenvalue). */
static bool full_range(struct arena *arena, struct matrix correlation, struct range *range)
{
    struct matrix upper = matrix_clone(arena, correlation);
    if (!cholesky_factor(upper))
        return false;
    for (size_t i = 0; i < upper.rows; i++)
        for (size_t j = 0; j < i; j++)
            AT(upper, i, j) = 0;
    range->mixer = matrix_transposed(arena, upper);
    range->whitener = upper;
    int size = (int)upper.rows;
    if (size > 0 && LAPACKE_dtrtri_work(LAPACK_COL_MAJOR, 'L', 'N', size, upper.data, size) != 0)
        return false;
    return matrix_dot(upper, upper) * RANK_TOLERANCE < 1;
}

/* Whitens by the eigenvectors, leaving out the flat ones. */
static bool partial_range(struct arena *arena, struct matrix correlation, struct range *range)
{
    struct eigen eigen;
    if (!eigen_symmetric(arena, correlation, &eigen))
        return false;
    size_t rank = 0;
    while (rank < correlation.rows && eigen.values[rank] > RANK_TOLERANCE)
        rank++;
    range->whitener = matrix_clone(arena, matrix_cols(eigen.vectors, 0, rank));
    range->mixer = matrix_clone(arena, range->whitener);
    for (size_t j = 0; j < rank; j++) {
        matrix_scale(matrix_cols(range->whitener, j, 1), 1 / sqrt(eigen.values[j]));
        matrix_scale(matrix_cols(range->mixer, j, 1), sqrt(eigen.values[j]));
    }
    return true;
}

bool covariance_range(struct arena *arena, struct matrix covariance, struct range *range)
{
    double *inverse_size;
    struct matrix correlation = correlation_of(arena, covariance, &inverse_size);
    if (!full_range(arena, correlation, range) && !partial_range(arena, correlation, range))
        return false;
    for (size_t i = 0; i < covariance.rows; i++) {
        matrix_scale(matrix_rows(range->whitener, i, 1), inverse_size[i]);
        matrix_scale(matrix_rows(range->mixer, i, 1), inverse_size[i] * AT(covariance, i, i));
    }
    return true;
}

void covariance_independent(struct arena *arena, struct matrix covariance, double tolerance,
                            bool *chosen)
{
    size_t size = covariance.rows;
    if (size == 0)
        return;
    struct arena_mark mark = arena_mark(arena);
    double *inverse_size;
    struct matrix correlation = correlation_of(arena, covariance, &inverse_size);
    for (size_t i = 0; i < size; i++) {
        chosen[i] = false;
        AT(correlation, i, i) = inverse_size[i] > 0; /* exact ties go to the earlier signal */
    }
    lapack_int rank = 0, *pivots = arena_take(arena, size, sizeof *pivots);
    LAPACKE_dpstrf_work(LAPACK_COL_MAJOR, 'L', (int)size, correlation.data, (int)size, pivots,
                        &rank, tolerance, arena_take(arena, 2 * size, sizeof(double)));
    for (lapack_int i = 0; i < rank; i++)
        chosen[pivots[i] - 1] = true;
    arena_rewind(arena, mark);
}

bool singular_decompose(struct arena *arena, struct matrix a, struct singular *singular)
{
    size_t count = min_size(a.rows, a.cols), work_size = 64 * (a.rows + a.cols);
    struct matrix right = matrix_zeros(arena, count, a.cols);
    singular->left = matrix_zeros(arena, a.rows, count);
    singular->values = arena_take(arena, count, sizeof(double));
    bool done = matrix_is_finite(a);
    if (done && count > 0)
        done = LAPACKE_dgesvd_work(LAPACK_COL_MAJOR, 'S', 'S', (int)a.cols, (int)a.rows,
                                   matrix_clone(arena, a).data, (int)a.cols, singular->values,
                                   right.data, (int)a.cols, singular->left.data, (int)count,
                                   arena_take_raw(arena, work_size, sizeof(double)),
                                   (int)work_size) == 0;
    singular->right = matrix_transposed(arena, right);
    return done;
}

bool nearest_orthonormal(struct arena *arena, struct matrix a, struct matrix *nearest)
{
    assert(a.rows >= a.cols);
    struct singular singular;
    bool done = singular_decompose(arena, a, &singular);
    *nearest = matrix_outer(arena, singular.left, singular.right);
    return done;
}

struct matrix qr_triangle(struct arena *arena, struct matrix a)
{
    assert(a.rows >= a.cols);
    struct matrix factors = matrix_clone(arena, a);
    int cols = (int)a.cols;
    /* LAPACK sees A', and the LQ factorisation of A' is the QR factorisation of A. */
    if (cols > 0)
        LAPACKE_dgelqf_work(LAPACK_COL_MAJOR, cols, (int)a.rows, factors.data, cols,
                            arena_take(arena, a.cols, sizeof(double)),
                            arena_take(arena, a.cols, sizeof(double)), cols);
    for (size_t i = 1; i < a.cols; i++)
        matrix_clear(matrix_part(factors, i, 0, 1, i));
    return matrix_rows(factors, 0, a.cols);
}
