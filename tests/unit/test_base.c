#include <stdio.h>
#include <stdlib.h>

#include "base/number.h"
#include "base/random.h"
#include "base/text.h"
#include "check.h"

TEST(test_numbers_round_as_strtod_does)
{
    struct random random = {.seed = 1};
    for (int i = 0; i < 20000; i++) {
        char text[80];
        double value = random_normal(&random) * pow(10, (double)random_below(&random, 60) - 30);
        snprintf(text, sizeof text, i % 2 ? "%.*e" : "%.*f", (int)random_below(&random, 22), value);
        assert_true(number_parse(text, strlen(text), &value));
        assert_near(value, strtod(text, NULL), 0);
    }
}

TEST(test_long_numbers_near_a_tie_round_as_in_strtod)
{
    struct random random = {.seed = 3};
    for (int i = 0; i < 20000; i++) {
        char text[80];
        double value = random_normal(&random) * pow(10, (double)random_below(&random, 16) - 8);
        snprintf(text, sizeof text, "%.18Le", ((long double)value + nextafter(value, 0)) / 2);
        assert_true(number_parse(text, strlen(text), &value));
        assert_near(value, strtod(text, NULL), 0);
    }
}

TEST(test_only_finite_decimals_are_numbers)
{
    static const char *const texts[] = {"",    "-",   ".",  "1e", "0x10",  "nan", "inf",
                                        "1 2", "1,5", " 1", "e5", "1e999", "--1"};
    double value;
    for (size_t i = 0; i < COUNT_OF(texts); i++)
        assert_false(number_parse(texts[i], strlen(texts[i]), &value));
}

TEST(test_normal_numbers_have_the_right_moments)
{
    struct random random = {.seed = 2};
    double sums[5] = {0}, count = 100000;
    for (int i = 0; i < (int)count; i++) {
        double value = random_normal(&random);
        for (int power = 1; power <= 4; power++)
            sums[power] += pow(value, power) / count;
    }
    assert_near(sums[1], 0, 0.02);
    assert_near(sums[2], 1, 0.02);
    assert_near(sums[4], 3, 0.1);
}

TEST(test_arena_reuses_what_was_rewound)
{
    char *kept = arena_text(&arena, "kept", 4);
    struct arena_mark mark = arena_mark(&arena);
    char *first = memset(arena_take(&arena, 100000, 1), 7, 100000);
    arena_rewind(&arena, mark);
    char *second = arena_take(&arena, 100000, 1);
    assert_ptr_equal(first, second);
    assert_int_equal(second[99999], 0);
    assert_string_equal(kept, "kept");
}

TEST(test_control_characters_never_reach_a_terminal)
{
    char text[] = "\033[2J\xc2\xb5V \xff\xc2\x9b";
    text_make_printable(text);
    assert_string_equal(text, "?[2J\xc2\xb5V ???");
}

TEST(test_far_word_gets_the_choices_and_no_guess)
{
    struct suggestion suggestion = {.typed = "speed"};
    suggestion_offer(&suggestion, "batch");
    suggestion_offer(&suggestion, "rate");
    assert_string_equal(suggestion_hint(&suggestion).text, "choose from batch, rate");
}

RUN_TESTS(cmocka_unit_test(test_numbers_round_as_strtod_does),
          cmocka_unit_test(test_long_numbers_near_a_tie_round_as_in_strtod),
          cmocka_unit_test(test_only_finite_decimals_are_numbers),
          cmocka_unit_test(test_normal_numbers_have_the_right_moments),
          cmocka_unit_test(test_arena_reuses_what_was_rewound),
          cmocka_unit_test(test_control_characters_never_reach_a_terminal),
          cmocka_unit_test(test_far_word_gets_the_choices_and_no_guess))
