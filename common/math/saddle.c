#include "math/saddle.h"

#include <assert.h>
#include <cblas.h>
#include <math.h>
#include <string.h>

#include "math/decompose.h"
#include "math/vector.h"

void saddle_map(const struct saddle *saddle, const double *x, bool offset, double *out)
{
    for (size_t i = 0; i < saddle->row_count; i++) {
        const struct affine *row = &saddle->rows[i];
        double sum = offset ? row->offset : 0;
        for (size_t k = 0; k < row->count; k++)
            sum += row->value[k] * x[row->index[k]];
        out[i] = sum;
    }
}

void saddle_gradient(const struct saddle *saddle, const double *x, const double *y, double *out)
{
    int size = (int)saddle->size;
    if (size == 0)
        return;
    assert(saddle->hessian.stride == saddle->size);
    memcpy(out, saddle->gradient, saddle->size * sizeof *out);
    cblas_dgemv(CblasRowMajor, CblasNoTrans, size, size, 1, saddle->hessian.data, size, x, 1, 1,
                out, 1);
    for (size_t i = 0; i < saddle->row_count; i++) {
        const struct affine *row = &saddle->rows[i];
        for (size_t k = 0; k < row->count; k++)
            out[row->index[k]] += row->value[k] * y[i];
    }
}

void saddle_dual_prox(const struct saddle *saddle, double sigma, double *v)
{
    for (size_t g = 0; g < saddle->group_count; v += saddle->groups[g++].count) {
        const struct convex_group *group = &saddle->groups[g];
        double norm = group->count == 1 ? fabs(v[0]) : sqrt(vector_dot(v, v, group->count));
        double factor;
        if (group->shape == GROUP_NORM)
            factor = norm > group->size ? group->size / norm : 1;
        else
            factor = norm > sigma * group->size ? 1 - sigma * group->size / norm : 0;
        for (size_t i = 0; i < group->count; i++)
            v[i] *= factor;
    }
}

bool saddle_factor(struct matrix a, double ridge, struct matrix factor)
{
    double relative = 1e-15;
    for (int attempt = 0; attempt < 7; attempt++) {
        matrix_copy(factor, a);
        for (size_t i = 0; i < a.rows; i++)
            AT(factor, i, i) += ridge + relative * AT(a, i, i);
        if (cholesky_factor(factor))
            return true;
        relative *= 100;
    }
    return false;
}

struct residuals saddle_residuals(struct arena *arena, const struct saddle *saddle)
{
    struct arena_mark mark = arena_mark(arena);
    double *gradient = vector_zeros(arena, saddle->size),
           *v = vector_zeros(arena, saddle->row_count);
    saddle_gradient(saddle, saddle->x, saddle->y, gradient);
    saddle_map(saddle, saddle->x, true, v);
    for (size_t i = 0; i < saddle->row_count; i++)
        v[i] += saddle->y[i];
    saddle_dual_prox(saddle, 1, v);
    for (size_t i = 0; i < saddle->row_count; i++)
        v[i] -= saddle->y[i];
    double size = fmin(fmax(1, vector_max_norm(saddle->x, saddle->size)), 1e100);
    struct residuals residuals = {vector_max_norm(v, saddle->row_count) / size,
                                  vector_max_norm(gradient, saddle->size) / size};
    arena_rewind(arena, mark);
    return residuals;
}
