/* Quantising samples, their codes on the wire, and small matrices in single precision. */
#include <float.h>

#include "base/random.h"
#include "check.h"
#include "math/quantise.h"
#include "wire/rice.h"
#include "wire/sample_codec.h"

static struct matrix noise(uint64_t seed, size_t rows, size_t cols, double size)
{
    struct random random = {.seed = seed};
    struct matrix values = matrix_zeros(&arena, rows, cols);
    for (size_t i = 0; i < rows * cols; i++)
        values.data[i] = size * random_normal(&random);
    return values;
}

static struct samples quantised(struct matrix values, int code)
{
    return samples_quantise(&arena, samples_of(values), (int[]){code, code, code});
}

static struct codec reader_of(const struct buffer *bytes)
{
    return (struct codec){.in = buffer_span(bytes), .arena = &arena};
}

/* Asserts that the samples arrive as they were, and returns the bytes that they took. */
static size_t send_samples(struct samples sent)
{
    struct buffer bytes = {0};
    struct samples got = {0};
    codec_samples(&(struct codec){.out = &bytes}, &sent);
    struct codec reader = reader_of(&bytes);
    codec_samples(&reader, &got);
    assert_false(reader.broken);
    assert_int_equal(reader.in.size, 0);
    assert_true(got.rows == sent.rows && got.cols == sent.cols && got.precision == sent.precision);
    assert_memory_equal(got.data, sent.data, sent.rows * sent.cols * sent.precision);
    assert_int_equal(got.step_codes != NULL, sent.step_codes != NULL);
    if (sent.step_codes)
        assert_memory_equal(got.step_codes, sent.step_codes, sent.cols * sizeof(int));
    size_t size = bytes.size;
    buffer_free(&bytes);
    return size;
}

static void assert_within_half_a_step(struct samples rounded, struct matrix values)
{
    assert_non_null(rounded.step_codes);
    for (size_t c = 0; c < values.cols; c++)
        for (size_t t = 0; t < values.rows; t++)
            assert_near(samples_get(rounded, t, c), AT(values, t, c),
                        0.500001 * exp2(rounded.step_codes[c] / 4.0));
}

TEST(test_step_is_a_quarter_power_of_two)
{
    for (int code = -LARGEST_STEP_CODE; code <= LARGEST_STEP_CODE; code++)
        assert_near(step_of_code(code) / exp2(code / 4.0), 1, 2 * DBL_EPSILON);
}

/* Steps are 1.5 dB apart, so the nearest is within 0.75 dB. */
TEST(test_rounding_noise_has_the_power_that_was_asked_for)
{
    for (int decade = -6; decade <= 6; decade++) {
        double size = pow(10, decade), wanted = 1e-3 * size * size;
        struct matrix values = noise(1, 4000, 1, size);
        struct matrix error = samples_as_matrix(quantised(values, step_code_for_noise(wanted)));
        matrix_add(error, -1, values);
        assert_near(10 * log10(matrix_dot(error, error) / 4000 / wanted), 0, 0.95);
    }
}

TEST(test_sum_of_rounded_samples_gains_no_noise_from_being_rounded_again)
{
    for (int code = -23; code < -19; code++) {
        struct matrix sum = samples_as_matrix(quantised(noise(1, 200, 1, 1), code));
        matrix_add(sum, 1, samples_as_matrix(quantised(noise(2, 200, 1, 50), code)));
        matrix_add(sum, -1, samples_as_matrix(quantised(sum, code)));
        assert_near(matrix_norm(sum), 0, 1e-11);
    }
}

TEST(test_typical_size_ignores_a_spike_and_is_zero_only_for_silence)
{
    struct matrix values = noise(3, 320, 2, 5);
    AT(values, 0, 0) = 1e30;
    matrix_clear(matrix_cols(values, 1, 1));
    assert_near(samples_typical_size(samples_of(values), 0), 5, 2);
    assert_true(samples_typical_size(samples_of(values), 1) == 0);
    AT(values, 7, 1) = -1e-9; /* between the samples that are probed */
    assert_true(samples_typical_size(samples_of(values), 1) > 0);
}

TEST(test_blocks_of_every_length_and_scale_arrive_exactly)
{
    for (size_t rows = 0; rows <= 2200; rows += rows < 300 ? 1 : 73) {
        struct arena_mark mark = arena_mark(&arena);
        double size = pow(10, (double)(rows % 13) - 6);
        struct matrix values = noise(rows, rows, 1 + rows % 3, size);
        /* Sums of noise, and sums of those, suit the other two predictors. */
        for (size_t pass = 0; pass < rows / 3 % 3; pass++)
            for (size_t t = 1; t < rows; t++)
                AT(values, t, 0) += AT(values, t - 1, 0);
        struct samples rounded = quantised(values, (int)(4 * log2(size)) + 8 - (int)(rows % 128));
        assert_within_half_a_step(rounded, values);
        send_samples(rounded);
        send_samples(samples_of(values));
        send_samples(samples_from(&arena, values, PRECISION_F32));
        arena_rewind(&arena, mark);
    }
}

TEST(test_silence_of_any_length_takes_almost_nothing)
{
    for (size_t rows = 1; rows < 300000; rows += 1 + rows / 3) {
        struct arena_mark mark = arena_mark(&arena);
        assert_in_range(send_samples(quantised(matrix_zeros(&arena, rows, 1), 0)), 1,
                        16 + rows / 60);
        arena_rewind(&arena, mark);
    }
}

TEST(test_spike_does_not_clip)
{
    static const double spikes[] = {1e6, -1e6, 1e30, -1e30, 1e300};
    for (size_t i = 0; i < COUNT_OF(spikes) * 40; i++) {
        struct matrix values = noise(i, 40, 2, 1);
        double spike = AT(values, i % 40, 0) = spikes[i / 40];
        struct samples rounded = quantised(values, -16);
        assert_within_half_a_step(rounded, values);
        assert_near(samples_get(rounded, i % 40, 0) / spike, 1, 1e-7);
        assert_true(rounded.step_codes[0] == -16 || fabs(spike) > 1e6);
        assert_int_equal(rounded.step_codes[1], -16);
        assert_in_range(send_samples(rounded), 1, 4 * 40 * 2);
    }
}

/* The prediction errors are then the largest that there can be. */
TEST(test_samples_that_swing_over_the_whole_range_arrive_exactly)
{
    for (size_t period = 1; period < 50; period += 6) {
        struct matrix values = matrix_zeros(&arena, 500, 1);
        for (size_t t = 0; t < values.rows; t++)
            values.data[t] = (t / period % 2 ? 1 : -1) * (LARGEST_LEVEL - 1.0);
        send_samples(quantised(values, 0));
    }
}

TEST(test_samples_that_no_step_holds_travel_as_floats)
{
    static const double strange[] = {NAN, INFINITY, -INFINITY, DBL_MAX};
    for (size_t i = 0; i < COUNT_OF(strange); i++) {
        struct matrix values = noise(i, 20, 2, 1);
        AT(values, 19, 1) = strange[i];
        struct samples rounded = quantised(values, -16);
        assert_null(rounded.step_codes);
        assert_memory_equal(rounded.data, values.data, 40 * sizeof(double));
        send_samples(rounded);
    }
}

/* Gaussian noise of deviation s, rounded to whole numbers, has log2(s sqrt(2 pi e)) bits a sample.
 * A random walk has those of its increments. */
TEST(test_size_is_within_half_a_bit_of_the_entropy)
{
    for (int octave = 1; octave <= 18; octave++) {
        double entropy = octave + 0.5 * log2(2 * M_PI * M_E);
        struct matrix values = noise((uint64_t)octave, 2048, 1, exp2(octave));
        assert_near(8 * (double)send_samples(quantised(values, 0)) / 2048, entropy + 0.2, 0.3);
        for (size_t t = 1; t < values.rows; t++)
            values.data[t] += values.data[t - 1];
        assert_near(8 * (double)send_samples(quantised(values, 0)) / 2048, entropy + 0.2, 0.3);
    }
}

TEST(test_block_that_is_cut_short_or_claims_more_rows_is_refused)
{
    struct buffer code = {0};
    struct samples rounded = quantised(noise(1, 64, 2, 1), -16);
    rice_encode(rounded, &code);
    for (size_t size = 0; size <= code.size; size++)
        assert_int_equal(rice_decode(&arena, (struct span){code.data, size},
                                     &(struct samples){.rows = 64, .cols = 2}),
                         size == code.size);
    assert_false(rice_decode(&arena, buffer_span(&code), &(struct samples){.rows = 99, .cols = 2}));
    buffer_free(&code);
}

/* libaec codes a run of 64 blocks of zeros in 10 bits, so these 4 kB hold millions of samples. */
TEST(test_short_block_cannot_claim_much_memory)
{
    static const uint8_t four_runs[] = {0x00, 0x40, 0x10, 0x04, 0x01};
    for (uint8_t layout = 0; layout < 4; layout++) {
        struct buffer code = {0};
        buffer_append(&code, (uint8_t[]){layout, 0x00, 0x40}, 3);
        for (int i = 0; i < 800; i++)
            buffer_append(&code, four_runs, sizeof four_runs);
        assert_true(rice_decode(&arena, buffer_span(&code),
                                &(struct samples){.rows = 60 * code.size, .cols = 1}));
        assert_false(rice_decode(&arena, buffer_span(&code),
                                 &(struct samples){.rows = 65 * code.size, .cols = 1}));
        buffer_free(&code);
    }
}

/* Returns the largest relative change of any number on its way. */
static double send_matrix(struct matrix sent, bool rounds, size_t *size)
{
    struct buffer bytes = {0};
    struct matrix got = {0};
    double worst = 0;
    codec_small_matrix(&(struct codec){.out = &bytes, .rounds = rounds}, &sent);
    struct codec reader = reader_of(&bytes);
    codec_small_matrix(&reader, &got);
    assert_true(!reader.broken && reader.in.size == 0);
    assert_true(got.rows == sent.rows && got.cols == sent.cols);
    for (size_t i = 0; i < sent.rows; i++)
        for (size_t j = 0; j < sent.cols; j++)
            worst = fmax(worst, fabs(AT(got, i, j) / AT(sent, i, j) - 1));
    *size = bytes.size;
    buffer_free(&bytes);
    return worst;
}

TEST(test_small_matrix_takes_half_the_bytes_only_if_the_codec_rounds)
{
    for (size_t n = 1, size; n <= 12; n++) {
        struct matrix matrix = noise(n, 2 * n - 1, n, pow(10, (double)n - 6));
        assert_near(send_matrix(matrix, true, &size), 0, FLT_EPSILON / 2);
        assert_in_range(size, 1, 4 * matrix.rows * n + 5);
        assert_true(send_matrix(matrix, false, &size) == 0);
    }
}

TEST(test_nearly_dependent_columns_keep_double_precision)
{
    for (size_t seed = 0, size; seed < 200; seed++) {
        size_t n = 2 + seed % 40, column = seed / 3 % n;
        struct matrix matrix = noise(seed, n, n, pow(10, (double)(seed % 13) - 6));
        struct matrix mix = noise(~seed, n, 1, 1);
        mix.data[column] = pow(10, -5 - (double)(seed % 9));
        matrix_copy(matrix_cols(matrix, column, 1), matrix_product(&arena, matrix, mix));
        assert_true(send_matrix(matrix, true, &size) == 0);
    }
}

TEST(test_numbers_beyond_a_float_keep_double_precision)
{
    static const double beyond[] = {1.1e39, -1.1e-39, 1.1e200, 1.1e-200};
    for (size_t i = 0, size; i < 2 * COUNT_OF(beyond); i++) {
        struct matrix matrix = noise(i, 1 + i % 2, 1 + i % 2, 1);
        matrix.data[0] = beyond[i / 2];
        assert_true(send_matrix(matrix, true, &size) == 0);
    }
}

RUN_TESTS(cmocka_unit_test(test_step_is_a_quarter_power_of_two),
          cmocka_unit_test(test_rounding_noise_has_the_power_that_was_asked_for),
          cmocka_unit_test(test_sum_of_rounded_samples_gains_no_noise_from_being_rounded_again),
          cmocka_unit_test(test_typical_size_ignores_a_spike_and_is_zero_only_for_silence),
          cmocka_unit_test(test_blocks_of_every_length_and_scale_arrive_exactly),
          cmocka_unit_test(test_silence_of_any_length_takes_almost_nothing),
          cmocka_unit_test(test_spike_does_not_clip),
          cmocka_unit_test(test_samples_that_swing_over_the_whole_range_arrive_exactly),
          cmocka_unit_test(test_samples_that_no_step_holds_travel_as_floats),
          cmocka_unit_test(test_size_is_within_half_a_bit_of_the_entropy),
          cmocka_unit_test(test_block_that_is_cut_short_or_claims_more_rows_is_refused),
          cmocka_unit_test(test_short_block_cannot_claim_much_memory),
          cmocka_unit_test(test_small_matrix_takes_half_the_bytes_only_if_the_codec_rounds),
          cmocka_unit_test(test_nearly_dependent_columns_keep_double_precision),
          cmocka_unit_test(test_numbers_beyond_a_float_keep_double_precision))
