#include "problem/diagnose.h"

#include <math.h>

#include "problem/model.h"

static const struct convex_options exactly = {
    .tolerance = 1e-13, .first_order_limit = 5, .finish = true};

double diagnose_stationarity(struct arena *arena, const struct instance *instance, double scale)
{
    struct arena_mark mark = arena_mark(arena);
    struct expansion expansion = instance->problem.kind->expand(arena, instance, instance->start);
    struct model model =
        model_create(arena, instance, instance->start, expansion, instance->own_size, scale);
    struct matrix hessian = model.program.hessian;
    for (size_t i = 0; i < hessian.rows; i++)
        for (size_t j = 0; j < hessian.cols; j++)
            AT(hessian, i, j) *= i == j;
    double length = convex_solve(arena, &model.program, exactly).length;
    arena_rewind(arena, mark);
    return length;
}

double diagnose_zero_weight(struct arena *arena, const struct instance *instance)
{
    const struct penalty *penalty = instance->problem.penalty;
    size_t rows = instance->own_size, outputs = instance->problem.outputs;
    struct arena_mark mark = arena_mark(arena);
    struct matrix zero = matrix_zeros(arena, instance->size, outputs);
    struct matrix gradient = instance->problem.kind->expand(arena, instance, zero).gradient;
    double weight = 0;
    for (size_t t = 0; t < penalty_tile_count(penalty, rows, outputs); t++) {
        struct tile tile = penalty_tile(penalty, rows, outputs, t);
        weight = fmax(weight,
                      matrix_norm(matrix_part(gradient, tile.row, tile.col, tile.rows, tile.cols)));
    }
    arena_rewind(arena, mark);
    return weight;
}
