/* ICA's passes over tiled signals, against plain loops and the C library's functions. */
#include "base/random.h"
#include "check.h"
#include "problem/kinds/ica_contrast.h"

struct derivatives {
    double value, first, second;
};

static struct derivatives contrast_at(size_t contrast, double s)
{
    double height = exp(-s * s / 2);
    if (contrast == CONTRAST_LOGCOSH)
        return (struct derivatives){(double)logl(coshl(s)), tanh(s), 1 - tanh(s) * tanh(s)};
    if (contrast == CONTRAST_EXP)
        return (struct derivatives){-height, s * height, (1 - s * s) * height};
    return (struct derivatives){pow(s, 4), 4 * pow(s, 3), 12 * s * s};
}

#define assert_close(value, expected, share)                                                       \
    assert_near(value, expected, (share) * (1 + fabs(expected)))

TEST(test_contrasts_are_exact_from_faint_samples_to_outliers)
{
    struct random random = {.seed = 1};
    for (size_t contrast = 0; contrast < CONTRASTS; contrast++) {
        for (int power = -12; power <= 7; power++) {
            double s[TILE] = {0}, first[TILE], expected_sum = 0;
            float second[TILE];
            for (size_t t = 1; t < TILE; t++)
                s[t] = ldexp(random_normal(&random), power);
            double sum = ica_contrasts[contrast].function(s, first, second);
            for (size_t t = 0; t < TILE; t++) {
                struct derivatives expected = contrast_at(contrast, s[t]);
                expected_sum += expected.value;
                assert_close(first[t], expected.first, 2e-15);
                assert_close(second[t], expected.second, 1e-7);
            }
            assert_close(sum, expected_sum, 2e-14);
        }
    }
}

static struct matrix drawn(struct random *random, size_t rows, size_t cols, double size)
{
    struct matrix matrix = matrix_zeros(&arena, rows, cols);
    for (size_t i = 0; i < rows * cols; i++)
        matrix.data[i] = (float)(size * random_normal(random)); /* exact in both precisions */
    return matrix;
}

static void assert_mean_is(struct matrix found, struct matrix a, struct matrix b, double share)
{
    struct matrix sums = matrix_inner(&arena, a, b);
    assert_true(found.rows == sums.rows && found.cols == sums.cols);
    double size = matrix_norm(a) * matrix_norm(b) / (double)a.rows;
    for (size_t i = 0; i < sums.rows; i++)
        for (size_t j = 0; j < sums.cols; j++)
            assert_near(AT(found, i, j), AT(sums, i, j) / (double)a.rows, share * size);
}

static void check_passes(struct tiles tiles, struct matrix z, struct matrix w, size_t contrast)
{
    tile_function *function = ica_contrasts[contrast].function;
    struct matrix s = matrix_outer(&arena, z, w), slopes = matrix_clone(&arena, s),
                  cubes = matrix_clone(&arena, s), gradients = matrix_clone(&arena, w),
                  by_curvature = matrix_clone(&arena, z), by_power = matrix_clone(&arena, z);
    double *means = arena_take(&arena, w.rows, sizeof *means);
    tiles_mean(&arena, tiles, function, w, means, gradients);
    for (size_t j = 0; j < w.rows; j++) {
        double sum = 0;
        for (size_t t = 0; t < z.rows; t++) {
            sum += contrast_at(contrast, AT(s, t, j)).value;
            AT(slopes, t, j) = contrast_at(contrast, AT(s, t, j)).first;
            AT(cubes, t, j) = pow(AT(s, t, j), 3);
        }
        assert_close(means[j], sum / (double)z.rows, 1e-13);
    }
    for (size_t t = 0; t < z.rows; t++) {
        matrix_scale(matrix_rows(by_curvature, t, 1), contrast_at(contrast, AT(s, t, 0)).second);
        matrix_scale(matrix_rows(by_power, t, 1), pow(matrix_norm(matrix_rows(z, t, 1)), 2));
    }
    assert_mean_is(gradients, slopes, z, 1e-13);
    assert_mean_is(tiles_cubic_moments(&arena, tiles, w), cubes, z, 1e-5);
    assert_mean_is(tiles_hessian(&arena, tiles, function, w.data), by_curvature, z, 1e-5);
    assert_mean_is(tiles_fourth_moments(&arena, tiles), by_power, z, 1e-5);
}

TEST(test_passes_over_any_shape_leave_out_the_zeros_of_the_last_tile)
{
    const size_t lengths[] = {1, 3, TILE - 1, TILE, TILE + 1, 3 * TILE, 301};
    struct random random = {.seed = 2};
    for (size_t i = 0; i < 7 * (size_t)CONTRASTS; i++) {
        size_t rows = lengths[i / CONTRASTS], cols = 2 + random_below(&random, 12);
        size_t split = 1 + random_below(&random, cols - 1), rank = cols - i % 2;
        struct matrix longer = drawn(&random, rows + 5, cols, 1), y = matrix_rows(longer, 0, rows);
        struct samples parts[] = {
            samples_of(matrix_cols(longer, 0, split)),
            {0},
            samples_from(&arena, matrix_cols(y, split, cols - split), PRECISION_F32)};
        struct tiles tiles = tiles_join(&arena, parts, 3);
        assert_mean_is(tiles_moments(&arena, tiles), y, y, 1e-14);
        struct matrix whitener = drawn(&random, cols, rank, 0.3);
        tiles_whiten(&arena, &tiles, whitener);
        check_passes(tiles, matrix_product(&arena, y, whitener), drawn(&random, 3, rank, 0.3),
                     i % CONTRASTS);
    }
}

RUN_TESTS(cmocka_unit_test(test_contrasts_are_exact_from_faint_samples_to_outliers),
          cmocka_unit_test(test_passes_over_any_shape_leave_out_the_zeros_of_the_last_tile))
