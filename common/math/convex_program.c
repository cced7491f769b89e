#include "math/convex_program.h"

#include <math.h>

#include "math/vector.h"

struct convex_group *convex_add_group(struct arena *arena, struct convex_program *program,
                                      enum group_shape shape, double size, size_t count)
{
    if (program->group_count == program->group_capacity) {
        program->group_capacity = 2 * program->group_capacity + 16;
        struct convex_group *grown = arena_take(arena, program->group_capacity, sizeof *grown);
        for (size_t g = 0; g < program->group_count; g++)
            grown[g] = program->groups[g];
        program->groups = grown;
    }
    struct convex_group *group = &program->groups[program->group_count++];
    *group = (struct convex_group){.shape = shape,
                                   .size = size,
                                   .count = count,
                                   .rows = arena_take(arena, count, sizeof *group->rows),
                                   .dual = vector_zeros(arena, count)};
    return group;
}

void convex_add_gram(const struct convex_group *group, double factor, struct matrix to)
{
    for (const struct affine *row = group->rows; row < group->rows + group->count; row++)
        for (size_t a = 0; a < row->count; a++)
            for (size_t b = 0; b < row->count; b++)
                AT(to, row->index[a], row->index[b]) += factor * row->value[a] * row->value[b];
}

double *convex_units(struct arena *arena, const struct convex_program *program)
{
    size_t size = program->hessian.rows;
    /* For each variable, 1 / unit: as the objective asks for it, and as the balls do. */
    double *steepness = vector_zeros(arena, size), *bound = vector_zeros(arena, size);
    for (size_t i = 0; i < size; i++)
        steepness[i] = sqrt(fmax(AT(program->hessian, i, i), 0) / program->scale);
    for (size_t g = 0; g < program->group_count; g++) {
        const struct convex_group *group = &program->groups[g];
        bool norm = group->shape == GROUP_NORM;
        double *largest = norm ? steepness : bound;
        for (const struct affine *row = group->rows; row < group->rows + group->count; row++) {
            double reach = fmax(group->size, fabs(row->offset));
            double factor = norm ? group->size / program->scale : reach > 0 ? 1 / reach : 1;
            for (size_t k = 0; k < row->count; k++)
                largest[row->index[k]] = fmax(largest[row->index[k]], factor * fabs(row->value[k]));
        }
    }
    for (size_t i = 0; i < size; i++)
        steepness[i] = steepness[i] > 1e-150 ? 1 / steepness[i] : bound[i] > 0 ? 1 / bound[i] : 1;
    return steepness;
}
