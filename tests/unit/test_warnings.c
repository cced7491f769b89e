/* A run's warnings: which are one and the same, and which pass. */
#include "base/log.h"
#include "check.h"
#include "ring/core/warnings.h"

static void warn(struct warnings *warnings, enum status status, const char *text, uint64_t ticks)
{
    struct error notice;
    log_setup("test", LOG_LEVEL_NONE);
    error_set(&notice, status, "%s", text);
    warnings_add(warnings, &notice, ticks);
}

static void tick(struct warnings *warnings, int times)
{
    while (times-- > 0)
        warnings_tick(warnings);
}

TEST(test_trouble_passes_after_it_was_last_given_and_other_notices_stay)
{
    struct warnings warnings = {0};
    warn(&warnings, STATUS_TROUBLE, "passing", 3);
    warn(&warnings, STATUS_OK, "lasting", 3);
    warn(&warnings, STATUS_OK, "lasting", 3);
    tick(&warnings, 3);
    warn(&warnings, STATUS_TROUBLE, "passing", 3);
    tick(&warnings, 3);
    assert_int_equal(warnings.count, 2);
    tick(&warnings, 1);
    assert_int_equal(warnings.count, 1);
    tick(&warnings, 100);
    assert_int_equal(warnings.count, 1);
    assert_string_equal(warnings.texts[0], "lasting");
}

TEST(test_troubles_are_one_if_only_numbers_after_the_name_differ)
{
    static const struct {
        const char *first, *second;
        size_t count;
    } pairs[] = {{"node \"a\" lost 9 rows", "node \"a\" lost 1200 rows", 1},
                 {"node \"a\" is late by 0.5", "node \"a\" is late by 12", 1},
                 {"node \"a1\" lost 9 rows", "node \"a2\" lost 9 rows", 2},
                 {"node \"a1\" lost 9 rows", "node \"a12\" lost 9 rows", 2},
                 {"node \"a\" lost 9 rows", "node \"a\" lost 9 batches", 2},
                 {"node \"a\" lost 9", "node \"a\" lost 9 rows", 2},
                 {"node \"a\" lost 9 rows", "node \"a\" lost 9", 2}};
    for (size_t i = 0; i < COUNT_OF(pairs); i++) {
        struct warnings warnings = {0};
        warn(&warnings, STATUS_TROUBLE, pairs[i].first, 1);
        warn(&warnings, STATUS_TROUBLE, pairs[i].second, 1);
        assert_int_equal(warnings.count, pairs[i].count);
        assert_string_equal(warnings.texts[warnings.count - 1], pairs[i].second);
    }
}

TEST(test_oldest_warning_makes_way_and_the_rest_keep_their_times)
{
    struct warnings warnings = {0};
    char text[] = "a";
    for (uint64_t i = 0; i < MAX_RUN_WARNINGS + 2; i++, text[0]++)
        warn(&warnings, STATUS_TROUBLE, text, i);
    assert_int_equal(warnings.count, MAX_RUN_WARNINGS);
    for (size_t i = 0; i < MAX_RUN_WARNINGS; i++)
        assert_int_equal(warnings.texts[i][0], 'c' + i);
    tick(&warnings, 4);
    assert_int_equal(warnings.count, MAX_RUN_WARNINGS - 2);
    assert_string_equal(warnings.texts[0], "e");
}

RUN_TESTS(cmocka_unit_test(test_trouble_passes_after_it_was_last_given_and_other_notices_stay),
          cmocka_unit_test(test_troubles_are_one_if_only_numbers_after_the_name_differ),
          cmocka_unit_test(test_oldest_warning_makes_way_and_the_rest_keep_their_times))
