/* cmocka, the headers that it needs before it, and a few more assertions. */
#pragma once

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

#include "base/arena.h"
#include "base/bounds.h"
#include "base/buffer.h"

/* Holds what the tests allocate. RUN_TESTS frees it. */
static struct arena arena;

#define TEST(name) static void name(__attribute__((unused)) void **state)

#define RUN_TESTS(...)                                                                             \
    int main(void)                                                                                 \
    {                                                                                              \
        const struct CMUnitTest tests[] = {__VA_ARGS__};                                           \
        int failed = cmocka_run_group_tests(tests, NULL, NULL);                                    \
        arena_free(&arena);                                                                        \
        return failed;                                                                             \
    }

#define assert_near(value, expected, tolerance)                                                    \
    do {                                                                                           \
        double found_ = (value), expected_ = (expected);                                           \
        if (!(fabs(found_ - expected_) <= (tolerance)))                                            \
            fail_msg("%s is %.15g, not %.15g", #value, found_, expected_);                         \
    } while (0)

#define assert_says(text, part)                                                                    \
    do {                                                                                           \
        if (!strstr(text, part))                                                                   \
            fail_msg("\"%s\" lacks \"%s\"", text, part);                                           \
    } while (0)

static inline struct span span_of(const char *text)
{
    return (struct span){(const uint8_t *)text, strlen(text)};
}
