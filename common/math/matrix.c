#include "math/matrix.h"

#include <cblas.h>
#include <math.h>
#include <string.h>

#include "base/bounds.h"

struct matrix matrix_over(double *data, size_t rows, size_t cols)
{
    return (struct matrix){data, rows, cols, cols};
}

static struct matrix matrix_unset(struct arena *arena, size_t rows, size_t cols)
{
    return matrix_over(arena_take_raw(arena, rows, cols * sizeof(double)), rows, cols);
}

struct matrix matrix_zeros(struct arena *arena, size_t rows, size_t cols)
{
    return matrix_over(arena_take(arena, rows, cols * sizeof(double)), rows, cols);
}

struct matrix matrix_identity(struct arena *arena, size_t rows, size_t cols)
{
    struct matrix identity = matrix_zeros(arena, rows, cols);
    for (size_t i = 0; i < min_size(rows, cols); i++)
        AT(identity, i, i) = 1;
    return identity;
}

struct matrix matrix_clone(struct arena *arena, struct matrix a)
{
    struct matrix clone = matrix_unset(arena, a.rows, a.cols);
    matrix_copy(clone, a);
    return clone;
}

struct matrix matrix_transposed(struct arena *arena, struct matrix a)
{
    struct matrix result = matrix_unset(arena, a.cols, a.rows);
    for (size_t i = 0; i < a.rows; i++)
        for (size_t j = 0; j < a.cols; j++)
            AT(result, j, i) = AT(a, i, j);
    return result;
}

struct matrix matrix_part(struct matrix a, size_t row, size_t col, size_t rows, size_t cols)
{
    return (struct matrix){rows > 0 && cols > 0 ? &AT(a, row, col) : a.data, rows, cols, a.stride};
}

struct matrix matrix_rows(struct matrix a, size_t first, size_t count)
{
    return matrix_part(a, first, 0, count, a.cols);
}

struct matrix matrix_cols(struct matrix a, size_t first, size_t count)
{
    return matrix_part(a, 0, first, a.rows, count);
}

void matrix_copy(struct matrix to, struct matrix from)
{
    if (from.rows > 0 && from.cols > 0 && to.stride == from.cols && from.stride == from.cols) {
        memmove(to.data, from.data, from.rows * from.cols * sizeof(double));
        return;
    }
    for (size_t i = 0; i < from.rows; i++)
        for (size_t j = 0; j < from.cols; j++)
            AT(to, i, j) = AT(from, i, j);
}

static bool is_dense(struct matrix a)
{
    return a.stride == a.cols && a.rows > 0;
}

/* A dense matrix as one long row, which spares a narrow matrix a loop for each of its rows. */
static struct matrix flattened(struct matrix dense)
{
    return matrix_over(dense.data, 1, dense.rows * dense.cols);
}

void matrix_add(struct matrix to, double factor, struct matrix from)
{
    if (is_dense(from) && to.stride == from.cols)
        from = flattened(from);
    for (size_t i = 0; i < from.rows; i++)
        for (size_t j = 0; j < from.cols; j++)
            AT(to, i, j) += factor * AT(from, i, j);
}

void matrix_scale(struct matrix a, double factor)
{
    a = is_dense(a) ? flattened(a) : a;
    for (size_t i = 0; i < a.rows; i++)
        for (size_t j = 0; j < a.cols; j++)
            AT(a, i, j) *= factor;
}

void matrix_clear(struct matrix a)
{
    a = is_dense(a) ? flattened(a) : a;
    for (size_t i = 0; i < a.rows; i++)
        for (size_t j = 0; j < a.cols; j++)
            AT(a, i, j) = 0;
}

static void multiply(struct matrix to, struct matrix a, CBLAS_TRANSPOSE a_as, struct matrix b,
                     CBLAS_TRANSPOSE b_as)
{
    size_t depth = a_as == CblasTrans ? a.rows : a.cols;
    if (to.rows == 0 || to.cols == 0 || depth == 0) {
        matrix_clear(to);
    } else if (to.cols == 1) { /* spares dgemm's packing, which costs as much as the product */
        matrix_clear(to);
        cblas_dgemv(CblasRowMajor, a_as, (int)a.rows, (int)a.cols, 1, a.data, (int)a.stride, b.data,
                    b_as == CblasTrans ? 1 : (int)b.stride, 1, to.data, (int)to.stride);
    } else {
        cblas_dgemm(CblasRowMajor, a_as, b_as, (int)to.rows, (int)to.cols, (int)depth, 1, a.data,
                    (int)a.stride, b.data, (int)b.stride, 0, to.data, (int)to.stride);
    }
}

void matrix_multiply(struct matrix to, struct matrix a, struct matrix b)
{
    multiply(to, a, CblasNoTrans, b, CblasNoTrans);
}

struct matrix matrix_product(struct arena *arena, struct matrix a, struct matrix b)
{
    struct matrix result = matrix_unset(arena, a.rows, b.cols);
    matrix_multiply(result, a, b);
    return result;
}

struct matrix matrix_inner(struct arena *arena, struct matrix a, struct matrix b)
{
    struct matrix result = matrix_unset(arena, a.cols, b.cols);
    multiply(result, a, CblasTrans, b, CblasNoTrans);
    return result;
}

struct matrix matrix_outer(struct arena *arena, struct matrix a, struct matrix b)
{
    struct matrix result = matrix_unset(arena, a.rows, b.rows);
    multiply(result, a, CblasNoTrans, b, CblasTrans);
    return result;
}

struct matrix matrix_congruence(struct arena *arena, struct matrix a, struct matrix x)
{
    return matrix_inner(arena, x, matrix_product(arena, a, x));
}

/* Whether this is a processor on which OpenBLAS multiplies small matrices without packing them
 * first. It does so in dgemm, but not in dsyrk. */
static bool has_small_kernels(void)
{
    const char *core = openblas_get_corename();
    return !strcmp(core, "SkylakeX") || !strcmp(core, "Cooperlake") ||
           !strcmp(core, "SapphireRapids");
}

void matrix_add_lower_gram(struct matrix to, double factor, struct matrix a)
{
    const size_t panel = 16;
    if (a.rows == 0 || a.cols == 0)
        return;
    if (a.rows * a.cols > 32 * KIB || !has_small_kernels()) {
        cblas_dsyrk(CblasRowMajor, CblasLower, CblasTrans, (int)a.cols, (int)a.rows, factor, a.data,
                    (int)a.stride, 1, to.data, (int)to.stride);
        return;
    }
    /* dgemm has no triangular form, so it is given strips of rows that end at the diagonal. */
    for (size_t i = 0; i < a.cols; i += panel) {
        size_t height = min_size(panel, a.cols - i);
        cblas_dgemm(CblasRowMajor, CblasTrans, CblasNoTrans, (int)height, (int)(i + height),
                    (int)a.rows, factor, &AT(a, 0, i), (int)a.stride, a.data, (int)a.stride, 1,
                    &AT(to, i, 0), (int)to.stride);
    }
}

void matrix_mirror_lower(struct matrix a)
{
    for (size_t i = 0; i < a.rows; i++)
        for (size_t j = 0; j < i; j++)
            AT(a, j, i) = AT(a, i, j);
}

void matrix_add_gram(struct matrix to, double factor, struct matrix a)
{
    matrix_add_lower_gram(to, factor, a);
    matrix_mirror_lower(matrix_part(to, 0, 0, a.cols, a.cols));
}

double matrix_dot(struct matrix a, struct matrix b)
{
    double sum = 0;
    for (size_t i = 0; i < a.rows; i++)
        for (size_t j = 0; j < a.cols; j++)
            sum += AT(a, i, j) * AT(b, i, j);
    return sum;
}

double matrix_norm(struct matrix a)
{
    return sqrt(matrix_dot(a, a));
}

double matrix_trace(struct matrix a)
{
    double sum = 0;
    for (size_t i = 0; i < min_size(a.rows, a.cols); i++)
        sum += AT(a, i, i);
    return sum;
}

bool matrix_is_zero(struct matrix a)
{
    for (size_t i = 0; i < a.rows; i++)
        for (size_t j = 0; j < a.cols; j++)
            if (AT(a, i, j) != 0)
                return false;
    return true;
}

bool matrix_is_finite(struct matrix a)
{
    for (size_t i = 0; i < a.rows; i++)
        for (size_t j = 0; j < a.cols; j++)
            if (!isfinite(AT(a, i, j)))
                return false;
    return true;
}

struct matrix matrix_without_rows(struct arena *arena, struct matrix a, const bool *marks)
{
    if (!marks || a.cols == 0)
        return a;
    a = matrix_clone(arena, a);
    for (size_t i = 0; i < a.rows; i++)
        if (marks[i])
            matrix_clear(matrix_rows(a, i, 1));
    return a;
}
