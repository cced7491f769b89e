#include "config/section.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "base/bounds.h"
#include "base/text.h"
#include "config/scalar.h"

void reading_fault(struct reading *reading, size_t line, const char *format, ...)
{
    if (!reading_ok(reading))
        return;
    char text[ERROR_TEXT_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    error_set(reading->error, STATUS_BAD_INPUT, "%s", text);
    if (reading->node)
        error_prefix(reading->error, "node \"%s\"", reading->node);
    error_prefix(reading->error, "%s", reading_place(reading, line));
}

const char *reading_place(struct reading *reading, size_t line)
{
    size_t size = strlen(reading->file) + 24;
    char *place = arena_take(reading->arena, size, 1);
    snprintf(place, size, "%s:%zu", reading->file, line);
    return place;
}

static struct phrase full_name(struct section section, const char *key)
{
    struct phrase name;
    snprintf(name.text, sizeof name.text, "%s%s%s", section.name, section.name[0] ? "." : "", key);
    return name;
}

static void check_key(struct section section, const struct value *key, const char *const *keys)
{
    struct suggestion suggestion = {.typed = key->text};
    for (; *keys; keys++) {
        if (strcmp(*keys, key->text) == 0)
            return;
        suggestion_offer(&suggestion, *keys);
    }
    reading_fault(section.reading, key->line, "unknown key \"%s\"%s%s (%s)", key->text,
                  section.name[0] ? " in " : "", section.name,
                  strchr(key->text, ':') ? "put a space after the colon"
                                         : suggestion_hint(&suggestion).text);
}

struct section section_of(struct reading *reading, const struct value *value, const char *name,
                          const char *const *keys)
{
    struct section section = {reading, NULL, name, value ? value->line : 1};
    if (value && value->type != VALUE_MAP)
        reading_fault(reading, value->line, "%s must be a mapping of keys, such as {%s: ...}",
                      name[0] ? name : "this", keys[0]);
    if (!value || !reading_ok(reading))
        return section;
    section.map = value;
    for (size_t i = 0; i < value->count; i++)
        check_key(section, value->keys[i], keys);
    return section;
}

struct section section_child(struct section parent, const char *key, const char *const *keys)
{
    struct phrase name = full_name(parent, key);
    struct section child =
        section_of(parent.reading, section_find(parent, key),
                   arena_text(parent.reading->arena, name.text, strlen(name.text)), keys);
    child.line = section_line(parent, key);
    return child;
}

static size_t index_of(struct section section, const char *key)
{
    for (size_t i = 0; section.map && i < section.map->count; i++)
        if (strcmp(section.map->keys[i]->text, key) == 0)
            return i;
    return SIZE_MAX;
}

const struct value *section_find(struct section section, const char *key)
{
    size_t index = index_of(section, key);
    if (index == SIZE_MAX || !reading_ok(section.reading))
        return NULL;
    const struct value *value = section.map->items[index];
    bool null = value->type == VALUE_SCALAR && !value->quoted &&
                (!value->text[0] || !strcmp(value->text, "~") || !strcasecmp(value->text, "null"));
    return null ? NULL : value;
}

size_t section_line(struct section section, const char *key)
{
    size_t index = index_of(section, key);
    return index == SIZE_MAX ? section.line : section.map->keys[index]->line;
}

void section_require(struct section section, const char *key, const char *purpose)
{
    if (!section_find(section, key))
        reading_fault(section.reading, section_line(section, key), "%s is missing: give %s",
                      full_name(section, key).text, purpose);
}

bool section_says(struct section section, const char *key, const char *word)
{
    const struct value *value = section_find(section, key);
    return value && strcasecmp(value->text, word) == 0;
}

void section_reject(struct section section, const char *key, const char *expected)
{
    const struct value *value = section_find(section, key);
    if (!value)
        return;
    bool scalar = value->type == VALUE_SCALAR;
    const char *found = scalar ? value->text : value->type == VALUE_LIST ? "a list" : "a mapping";
    reading_fault(section.reading, section_line(section, key), "%s must be %s, not %s%.80s%s",
                  full_name(section, key).text, expected, scalar ? "\"" : "", found,
                  scalar ? "\"" : "");
}

const char *section_text(struct section section, const char *key)
{
    const struct value *value = section_find(section, key);
    if (value && value->text[0] == '\0')
        section_reject(section, key, "text");
    return value && reading_ok(section.reading) ? value->text : NULL;
}

const char *section_path(struct section section, const char *key)
{
    const char *path = section_text(section, key), *file = section.reading->file;
    const char *slash = strrchr(file, '/');
    if (!path || !slash || path[0] == '/' || strcmp(path, "-") == 0)
        return path;
    size_t size = strlen(file) + strlen(path) + 1;
    char *joined = arena_take(section.reading->arena, size, 1);
    snprintf(joined, size, "%.*s%s", (int)(slash + 1 - file), file, path);
    return joined;
}

bool section_flag(struct section section, const char *key, bool fallback)
{
    const struct value *value = section_find(section, key);
    bool flag;
    if (value && scalar_flag(value, &flag))
        return flag;
    section_reject(section, key, "true or false");
    return fallback;
}

uint64_t section_whole(struct section section, const char *key, uint64_t least, uint64_t most,
                       uint64_t fallback)
{
    const struct value *value = section_find(section, key);
    uint64_t whole;
    if (value && scalar_whole(value, &whole) && whole >= least && whole <= most)
        return whole;
    struct phrase expected;
    snprintf(expected.text, sizeof expected.text,
             most >= UINT32_MAX ? "a whole number from %" PRIu64 " up"
                                : "a whole number from %" PRIu64 " to %" PRIu64,
             least, most);
    section_reject(section, key, expected.text);
    return fallback;
}

double section_positive(struct section section, const char *key, bool zero_too, double fallback)
{
    const struct value *value = section_find(section, key);
    double number;
    if (value && scalar_number(value, &number) && (number > 0 || (zero_too && number == 0)))
        return number;
    section_reject(section, key, zero_too ? "a number from 0 up" : "a number above 0");
    return fallback;
}

size_t section_word(struct section section, const char *key, const char *const *words,
                    size_t fallback)
{
    struct suggestion suggestion = {.typed = section_text(section, key)};
    if (!suggestion.typed)
        return fallback;
    for (size_t i = 0; words[i]; i++) {
        if (strcasecmp(words[i], suggestion.typed) == 0)
            return i;
        suggestion_offer(&suggestion, words[i]);
    }
    reading_fault(section.reading, section_line(section, key), "unknown %s \"%.80s\" (%s)",
                  full_name(section, key).text, suggestion.typed,
                  suggestion_hint(&suggestion).text);
    return fallback;
}

size_t section_choice(struct section section, const char *key, const char *(*word_at)(size_t),
                      size_t fallback)
{
    const char *words[32] = {0};
    for (size_t i = 0; i + 1 < COUNT_OF(words) && word_at(i); i++)
        words[i] = word_at(i);
    return section_word(section, key, words, fallback);
}

static void read_numbers(struct section section, const char *key, const struct value *list,
                         double *numbers)
{
    for (size_t i = 0; i < list->count; i++) {
        const struct value *item = list->items[i];
        if (!scalar_number(item, &numbers[i]))
            reading_fault(section.reading, item->line, "%s holds \"%.40s\", which is not a number",
                          full_name(section, key).text,
                          item->type == VALUE_SCALAR ? item->text : "[...]");
    }
}

struct matrix section_matrix(struct section section, const char *key, enum flat_list flat)
{
    const struct value *rows = section_find(section, key);
    bool listed = rows && rows->type == VALUE_LIST && rows->count > 0;
    if (listed && flat != FLAT_IS_REFUSED && rows->items[0]->type == VALUE_SCALAR) {
        struct matrix line = matrix_zeros(section.reading->arena, 1, rows->count);
        read_numbers(section, key, rows, line.data);
        return flat == FLAT_IS_ROW ? line : matrix_over(line.data, rows->count, 1);
    }
    if (!listed || rows->items[0]->type != VALUE_LIST || rows->items[0]->count == 0) {
        if (rows)
            reading_fault(section.reading, section_line(section, key),
                          "%s must be a list of rows, such as [[1, 0], [0, 2]]",
                          full_name(section, key).text);
        return (struct matrix){0};
    }
    size_t cols = rows->items[0]->count;
    for (size_t i = 0; i < rows->count; i++)
        if (rows->items[i]->type != VALUE_LIST || rows->items[i]->count != cols)
            reading_fault(section.reading, rows->items[i]->line,
                          "row %zu of %s must be a list of %zu number%s, as the first is", i + 1,
                          full_name(section, key).text, cols, plural(cols));
    if (!reading_ok(section.reading))
        return (struct matrix){0};
    struct matrix matrix = matrix_zeros(section.reading->arena, rows->count, cols);
    for (size_t i = 0; i < rows->count; i++)
        read_numbers(section, key, rows->items[i], &AT(matrix, i, 0));
    return matrix;
}

bool section_is_off(struct section section, const char *key)
{
    return section_says(section, key, "off") || section_says(section, key, "false") ||
           section_says(section, key, "none") || section_says(section, key, "never");
}
