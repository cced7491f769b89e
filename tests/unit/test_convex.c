/* Each program is built backwards from a chosen point and multipliers that meet its optimality
 * conditions, so the answer is known without a solver. */
#include "base/random.h"
#include "check.h"
#include "math/convex.h"
#include "math/decompose.h"

#define SIZE ((size_t)12)

/* Eigenvalues from 1 down to 1 / condition along the cosine basis, in channels of unequal units. */
static struct matrix hessian_with(double condition, const double *unit)
{
    struct matrix root = matrix_zeros(&arena, SIZE, SIZE);
    for (size_t k = 0; k < SIZE; k++)
        for (size_t i = 0; i < SIZE; i++)
            AT(root, k, i) = pow(condition, -0.5 * (double)k / (SIZE - 1)) * unit[i] *
                             cos(M_PI * ((double)i + 0.5) * (double)k / SIZE);
    return matrix_inner(&arena, root, root);
}

static void add_group(struct convex_program *program, enum group_shape shape, double size,
                      size_t first, size_t count)
{
    struct convex_group *group = convex_add_group(&arena, program, shape, size, count);
    for (size_t i = 0; i < count; i++)
        group->rows[i] = (struct affine){1, arena_copy(&arena, &(size_t){first + i}, 1, sizeof i),
                                         arena_copy(&arena, &(double){1}, 1, sizeof size), 0};
}

/* Groups of `width` variables. Every second one is at zero; the last is held by a ball. */
static struct convex_program planted(uint64_t seed, double condition, size_t width, double *best)
{
    struct random random = {.seed = seed};
    double unit[SIZE], pull[SIZE];
    for (size_t i = 0; i < SIZE; i++)
        unit[i] = exp(random_normal(&random));
    struct convex_program program = {.hessian = hessian_with(condition, unit), .scale = 1};
    for (size_t first = 0; first < SIZE; first += width) {
        bool ball = first + width == SIZE, zero = !ball && first / width % 2 == 0;
        for (size_t i = first; i < first + width; i++)
            best[i] = random_normal(&random);
        double norm = matrix_norm(matrix_over(best + first, 1, width));
        for (size_t i = first; i < first + width; i++) {
            pull[i] = 0.1 * best[i] / norm * (zero ? 0.8 : 1);
            best[i] *= !zero;
        }
        add_group(&program, ball ? GROUP_BALL : GROUP_NORM, ball ? norm : 0.1, first, width);
    }
    program.gradient = matrix_product(&arena, program.hessian, matrix_over(best, SIZE, 1)).data;
    for (size_t i = 0; i < SIZE; i++)
        program.gradient[i] = -program.gradient[i] - pull[i];
    return program;
}

static void assert_solves(double condition, struct convex_options options, double accuracy)
{
    for (uint64_t seed = 0; seed < 30; seed++) {
        double best[SIZE];
        size_t width = 1 + (size_t)seed % 3;
        struct convex_program program = planted(seed, condition, width, best);
        struct convex_result result = convex_solve(&arena, &program, options);
        assert_near(result.residual, 0, options.tolerance);
        for (size_t i = 0; i < SIZE; i++)
            assert_near(result.x[i], best[i], accuracy);
        for (size_t g = 0; g + 1 < program.group_count; g++)
            assert_int_equal(program.groups[g].at_zero, g % 2 == 0);
    }
}

TEST(test_chambolle_pock_alone_solves_ill_conditioned_programs)
{
    assert_solves(1e5, (struct convex_options){1e-11, 20000, false}, 1e-4);
}

TEST(test_newton_finish_reaches_rounding_from_a_few_steps)
{
    assert_solves(1e7, (struct convex_options){1e-12, 20, true}, 1e-4);
}

TEST(test_contradicting_equalities_are_reported_as_violated)
{
    struct convex_program program = {matrix_identity(&arena, 1, 1), &(double){0}, 1, NULL, 0, 0};
    add_group(&program, GROUP_BALL, 0, 0, 1);
    add_group(&program, GROUP_BALL, 0, 0, 1);
    program.groups[1].rows[0].offset = 1;
    assert_true(convex_solve(&arena, &program, (struct convex_options){1e-12, 20, true}).violation >
                0.1);
}

TEST(test_rank_is_found_where_cholesky_succeeds)
{
    struct random random = {.seed = 1};
    for (size_t trial = 0; trial < 200; trial++) {
        size_t rank = 1 + trial % SIZE;
        struct matrix samples = matrix_zeros(&arena, rank, SIZE);
        for (size_t i = 0; i < rank * SIZE; i++)
            samples.data[i] = random_normal(&random) * (i % SIZE < 3 ? 1e-6 : 1e6);
        struct matrix covariance = matrix_inner(&arena, samples, samples);
        struct range range;
        assert_true(covariance_range(&arena, covariance, &range));
        assert_int_equal(range.whitener.cols, rank);
        struct matrix white = matrix_congruence(&arena, covariance, range.whitener);
        matrix_add(white, -1, matrix_identity(&arena, rank, rank));
        assert_near(matrix_norm(white), 0, 1e-6);
    }
}

RUN_TESTS(cmocka_unit_test(test_chambolle_pock_alone_solves_ill_conditioned_programs),
          cmocka_unit_test(test_newton_finish_reaches_rounding_from_a_few_steps),
          cmocka_unit_test(test_contradicting_equalities_are_reported_as_violated),
          cmocka_unit_test(test_rank_is_found_where_cholesky_succeeds))
