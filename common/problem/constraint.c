#include "problem/constraint.h"

#include <math.h>

#include "base/bounds.h"

static struct matrix covariance(struct arena *arena, const struct terms *terms, struct matrix basis,
                                struct samples signals)
{
    (void)terms;
    struct matrix gram = matrix_zeros(arena, basis.cols, basis.cols);
    matrix_add_gram(gram, 1 / (double)max_size(signals.rows, 1),
                    samples_product(arena, signals, basis));
    return gram;
}

static struct matrix response(struct arena *arena, const struct terms *terms, struct matrix basis,
                              struct samples signals)
{
    (void)signals;
    if (terms->steering.cols > 0)
        basis = matrix_inner(arena, terms->steering, basis);
    return matrix_inner(arena, basis, basis);
}

const struct constraint constraint_power = {"power", covariance, sqrt};
const struct constraint constraint_gain = {"gain", response, fabs};
const struct constraint constraint_white = {"white", covariance, NULL};

const struct constraint *const constraints[] = {&constraint_power, &constraint_gain,
                                                &constraint_white, NULL};
