/* The screen of a live stream, at a rate where it judges each sample and at one where it takes
 * whole stretches. Faults are planted in white noise, so where they are is known. */
#include <math.h>

#include "base/random.h"
#include "check.h"
#include "stream/dsp/screen.h"

#define CHANNELS 3

static const double rates[] = {250, 16000};

static struct screen screen_at(double rate, bool may_leave_out)
{
    return screen_create(&arena, (struct screen_settings){rate, 10, may_leave_out}, CHANNELS);
}

/* It has a large offset, as an amplifier's channels do. */
static struct matrix noise(uint64_t seed, double rate, double seconds)
{
    struct random random = {.seed = seed};
    struct matrix rows = matrix_zeros(&arena, (size_t)(rate * seconds), CHANNELS);
    for (size_t i = 0; i < rows.rows * CHANNELS; i++)
        rows.data[i] = 5000 + random_normal(&random);
    return rows;
}

static size_t count_refused(struct matrix rows)
{
    size_t count = 0;
    for (size_t i = 0; i < rows.rows * CHANNELS; i++)
        count += isnan(rows.data[i]) != 0;
    return count;
}

TEST(test_spike_of_any_size_is_refused_and_nothing_else)
{
    static const double sizes[] = {100, -1e6, 1e300};
    for (uint64_t seed = 0; seed < 24; seed++) {
        double rate = rates[seed % 2];
        struct screen screen = screen_at(rate, true);
        struct matrix rows = noise(seed, rate, 2);
        size_t at = 200 + 7 * (size_t)seed;
        AT(rows, at, 1) += sizes[seed % 3];
        assert_int_equal(screen_rows(&screen, samples_of(rows)).outlying_channel, 1);
        assert_true(isnan(AT(rows, at, 1)) && count_refused(rows) == 1);
    }
}

TEST(test_signal_that_swells_by_sixty_decibels_passes)
{
    for (size_t i = 0; i < COUNT_OF(rates); i++) {
        struct screen screen = screen_at(rates[i], true);
        struct matrix rows = noise(1, rates[i], 3);
        for (size_t t = 300; t < rows.rows; t++)
            AT(rows, t, 0) =
                5000 + (AT(rows, t, 0) - 5000) * fmin(pow(1.3, fmin((double)(t - 300), 99)), 1000);
        assert_int_equal(screen_rows(&screen, samples_of(rows)).outlying_channel, SIZE_MAX);
    }
}

TEST(test_railed_reference_is_refused_for_as_long_as_it_lasts)
{
    for (size_t i = 0; i < COUNT_OF(rates); i++) {
        struct screen screen = screen_at(rates[i], false);
        struct matrix rows = noise(2, rates[i], 12);
        size_t second = (size_t)rates[i];
        for (size_t t = second; t < 9 * second; t++)
            AT(rows, t, 2) = 32767;
        screen_rows(&screen, samples_of(rows));
        assert_int_equal(count_refused(rows), 8 * second);
    }
}

TEST(test_channel_is_left_out_while_it_is_dead)
{
    for (size_t i = 0; i < 3 * COUNT_OF(rates); i++) {
        double rate = rates[i % 2], values[] = {NAN, 5000, 32767};
        struct screen screen = screen_at(rate, true);
        for (uint64_t second = 0; second < 8; second++) {
            struct matrix rows = noise(second, rate, 1);
            for (size_t t = 0; t < rows.rows && second >= 2 && second < 5; t++)
                AT(rows, t, 1) = values[i / 2];
            screen_rows(&screen, samples_of(rows));
            assert_false(screen_leaves_out(&screen, 0) || screen_leaves_out(&screen, 2));
            if (second != 2 && second != 5)
                assert_int_equal(screen_leaves_out(&screen, 1), second == 3 || second == 4);
            assert_true(second == 2 || count_refused(rows) == 0);
        }
    }
}

RUN_TESTS(cmocka_unit_test(test_spike_of_any_size_is_refused_and_nothing_else),
          cmocka_unit_test(test_signal_that_swells_by_sixty_decibels_passes),
          cmocka_unit_test(test_railed_reference_is_refused_for_as_long_as_it_lasts),
          cmocka_unit_test(test_channel_is_left_out_while_it_is_dead))
