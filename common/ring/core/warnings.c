#include "ring/core/warnings.h"

#include <stdbool.h>
#include <string.h>

#include "base/log.h"

/* A node's name may itself hold digits, so numbers are skipped only after it. */
static bool differ_only_in_numbers(const char *a, const char *b)
{
    for (int quotes = 0; *a && *b; a++, b++) {
        if (quotes >= 2) {
            a += strspn(a, "0123456789.");
            b += strspn(b, "0123456789.");
        }
        if (*a != *b || !*a)
            break;
        quotes += *a == '"';
    }
    return *a == *b;
}

static size_t place_of(const struct warnings *warnings, const struct error *notice)
{
    size_t i = 0;
    while (i < warnings->count && strcmp(warnings->texts[i], notice->text) != 0 &&
           !(notice->status == STATUS_TROUBLE &&
             differ_only_in_numbers(warnings->texts[i], notice->text)))
        i++;
    return i;
}

static void drop(struct warnings *warnings, size_t index)
{
    for (size_t i = index + 1; i < warnings->count; i++) {
        warnings->notices[i - 1] = warnings->notices[i];
        warnings->ticks_left[i - 1] = warnings->ticks_left[i];
    }
    warnings->count--;
}

/* If there is no room, the oldest makes way: it is in the log, and what is new matters more. */
void warnings_add(struct warnings *warnings, const struct error *notice, uint64_t ticks)
{
    size_t i = place_of(warnings, notice);
    if (i == warnings->count) {
        log_line(LOG_LEVEL_WARNING, "%s", notice->text);
        if (i == MAX_RUN_WARNINGS)
            drop(warnings, 0);
        i = warnings->count++;
    }
    warnings->notices[i] = *notice;
    warnings->texts[i] = warnings->notices[i].text;
    warnings->ticks_left[i] = ticks;
}

void warnings_tick(struct warnings *warnings)
{
    for (size_t i = warnings->count; i-- > 0;)
        if (warnings->notices[i].status == STATUS_TROUBLE && warnings->ticks_left[i]-- == 0) {
            log_line(LOG_LEVEL_INFO, "this has passed: %s", warnings->texts[i]);
            drop(warnings, i);
        }
}
