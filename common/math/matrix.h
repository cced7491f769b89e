/* Dense row-major matrices over OpenBLAS. A matrix only points at its numbers, and is passed by
 * value. A function that is given an arena returns a new matrix that lives in it. Any dimension
 * may be zero. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "base/arena.h"

struct matrix {
    double *data;
    size_t rows, cols;
    size_t stride; /* doubles from one row to the next, at least `cols` */
};

#define AT(matrix, row, col) ((matrix).data[(row) * (matrix).stride + (col)])

/* A matrix over the caller's own rows x cols numbers, which are not copied. */
struct matrix matrix_over(double *data, size_t rows, size_t cols);
struct matrix matrix_zeros(struct arena *arena, size_t rows, size_t cols);
struct matrix matrix_identity(struct arena *arena, size_t rows, size_t cols);
struct matrix matrix_clone(struct arena *arena, struct matrix a);
/* A copy in which the marked rows are zero; or `a` itself, if `marks` is NULL. */
struct matrix matrix_without_rows(struct arena *arena, struct matrix a, const bool *marks);
struct matrix matrix_transposed(struct arena *arena, struct matrix a);

/* Submatrices that share the numbers of `a`, so writing to one changes `a`. */
struct matrix matrix_part(struct matrix a, size_t row, size_t col, size_t rows, size_t cols);
struct matrix matrix_rows(struct matrix a, size_t first, size_t count);
struct matrix matrix_cols(struct matrix a, size_t first, size_t count);

/* to = from, and to += factor * from. Both work on the top left of `to`, which may be the
 * larger. */
void matrix_copy(struct matrix to, struct matrix from);
void matrix_add(struct matrix to, double factor, struct matrix from);
void matrix_scale(struct matrix a, double factor);
void matrix_clear(struct matrix a);

struct matrix matrix_product(struct arena *arena, struct matrix a, struct matrix b); /* A B */
struct matrix matrix_inner(struct arena *arena, struct matrix a, struct matrix b);   /* A'B */
struct matrix matrix_outer(struct arena *arena, struct matrix a, struct matrix b);   /* A B' */
/* X'A X */
struct matrix matrix_congruence(struct arena *arena, struct matrix a, struct matrix x);
/* to = A B */
void matrix_multiply(struct matrix to, struct matrix a, struct matrix b);
/* to += factor A'A, for a symmetric `to` */
void matrix_add_gram(struct matrix to, double factor, struct matrix a);
/* `matrix_add_gram` in two steps, for a sum of many terms: add each to the lower triangle, which
 * leaves the part above the diagonal undefined, and then mirror that triangle once. */
void matrix_add_lower_gram(struct matrix to, double factor, struct matrix a);
void matrix_mirror_lower(struct matrix a);

double matrix_dot(struct matrix a, struct matrix b); /* trace(A'B) */
double matrix_norm(struct matrix a);                 /* Frobenius */
double matrix_trace(struct matrix a);
bool matrix_is_zero(struct matrix a);
bool matrix_is_finite(struct matrix a);
