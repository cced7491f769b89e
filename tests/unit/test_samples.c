/* The vectorised passes over samples, against plain loops. */
#include "base/random.h"
#include "check.h"
#include "math/projection.h"

static struct samples drawn(struct random *random, size_t rows, size_t cols,
                            enum precision precision)
{
    struct samples samples =
        samples_cols(samples_unset(&arena, rows, cols + 3, precision), 1, cols);
    for (size_t t = 0; t < rows; t++)
        for (size_t c = 0; c < cols; c++)
            samples_set(samples, t, c, random_normal(random));
    return samples;
}

static struct samples drawn_any(struct random *random)
{
    size_t rows = 1 + random_below(random, 300), cols = 1 + random_below(random, 40);
    return drawn(random, rows, cols, random_below(random, 2) ? PRECISION_F32 : PRECISION_F64);
}

static void assert_is_product(struct matrix found, struct samples signals, struct matrix filter)
{
    for (size_t t = 0; t < signals.rows; t++) {
        for (size_t j = 0; j < filter.cols; j++) {
            double sum = 0;
            for (size_t c = 0; c < signals.cols; c++)
                sum += samples_get(signals, t, c) * AT(filter, c, j);
            assert_near(AT(found, t, j), sum, 1e-11);
        }
    }
}

TEST(test_products_and_moments_of_any_shape)
{
    struct random random = {.seed = 1};
    for (size_t i = 0; i < 60; i++) {
        struct samples y = drawn_any(&random);
        struct matrix filter = samples_as_matrix(drawn(&random, y.cols, 1 + i % 6, PRECISION_F64));
        assert_is_product(samples_product(&arena, y, filter), y, filter);
        size_t split = random_below(&random, y.cols), a = random_below(&random, y.cols);
        struct samples parts[] = {samples_cols(y, 0, split),
                                  samples_cols(y, split, y.cols - split)};
        struct matrix moments = samples_moments(&arena, parts, 2);
        for (size_t b = 0; b < y.cols; b++) {
            double sum = 0;
            for (size_t t = 0; t < y.rows; t++)
                sum += samples_get(y, t, a) * samples_get(y, t, b);
            assert_near(AT(moments, a, b), sum / (double)y.rows, 1e-13);
        }
    }
}

TEST(test_one_missing_value_is_seen_anywhere_even_under_a_zero_weight)
{
    struct random random = {.seed = 2};
    for (size_t i = 0; i < 200; i++) {
        struct samples y = drawn_any(&random);
        struct cached_projection projected = {0};
        projection_cover(&arena, &projected.projection, matrix_identity(&arena, y.cols, 1));
        assert_true(samples_are_finite(y) && cached_projection_fill(&projected, y));
        size_t row = i % 3 ? random_below(&random, y.rows) : y.rows - 1;
        samples_set(y, row, random_below(&random, y.cols), i % 2 ? NAN : -INFINITY);
        assert_false(samples_are_finite(y) || cached_projection_fill(&projected, y));
        cached_projection_free(&projected);
    }
}

TEST(test_projection_lasts_through_mixing_and_a_projected_changes_no_bit)
{
    struct random random = {.seed = 3};
    struct samples y = drawn(&random, 50, 21, PRECISION_F32);
    struct matrix block = samples_as_matrix(drawn(&random, 21, 2, PRECISION_F64));
    struct projection projection = {0};
    struct cached_projection early = {0}, none = {0};
    projection_cover(&arena, &projection, block);
    projection_copy(&early.projection, &projection);
    cached_projection_fill(&early, y);

    block = matrix_product(&arena, block, matrix_over((double[]){1, 0.01, -0.02, 0.9}, 2, 2));
    struct matrix quick =
        projection_cache_product(&arena, (struct projection_cache){&projection, &early}, y, block);
    struct matrix slow =
        projection_cache_product(&arena, (struct projection_cache){&projection, &none}, y, block);
    assert_int_equal(projection.version, early.projection.version);
    assert_memory_equal(quick.data, slow.data, y.rows * 2 * sizeof(double));
    assert_is_product(quick, y, block);

    AT(block, 7, 1) += 1e-9;
    assert_is_product(
        projection_cache_product(&arena, (struct projection_cache){&projection, &early}, y, block),
        y, block);
    assert_int_not_equal(projection.version, early.projection.version);
    cached_projection_free(&early);
    buffer_free(&projection.room);
}

RUN_TESTS(cmocka_unit_test(test_products_and_moments_of_any_shape),
          cmocka_unit_test(test_one_missing_value_is_seen_anywhere_even_under_a_zero_weight),
          cmocka_unit_test(test_projection_lasts_through_mixing_and_a_projected_changes_no_bit))
