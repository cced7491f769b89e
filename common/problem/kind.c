#include "problem/kind.h"

const struct kind *const kinds[] = {&kind_wiener, NULL};

struct matrix hessian_of_trace(struct arena *arena, double factor, struct matrix a, size_t outputs)
{
    struct matrix hessian = matrix_zeros(arena, a.rows * outputs, a.rows * outputs);
    for (size_t i = 0; i < a.rows; i++)
        for (size_t j = 0; j < a.rows; j++)
            for (size_t q = 0; q < outputs; q++)
                AT(hessian, i * outputs + q, j * outputs + q) = factor * AT(a, i, j);
    return hessian;
}
