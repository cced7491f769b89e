/* A scalar keeps its text, and is a number only where a key expects one. So 2024_01 can still name
 * a file or a channel. */
#include "config/scalar.h"

#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/bounds.h"
#include "base/number.h"

#define STANDARD_TAG "tag:yaml.org,2002:"
#define LONGEST_NUMBER 400

struct digits {
    char text[LONGEST_NUMBER + 1];
};

/* The text without the underscores that follow a digit. It is empty if the text is too long. */
static struct digits without_underscores(const char *text)
{
    struct digits digits = {0};
    size_t length = 0;
    for (const char *at = strlen(text) <= LONGEST_NUMBER ? text : ""; *at; at++)
        if (*at != '_' || length == 0 || !isxdigit((unsigned char)digits.text[length - 1]))
            digits.text[length++] = *at;
    return digits;
}

/* Reads decimal digits, or hexadecimal ones after 0x, or octal ones after 0o. */
static bool parse_integer(const char *text, uint64_t *whole)
{
    int base = strncmp(text, "0x", 2) == 0 ? 16 : strncmp(text, "0o", 2) == 0 ? 8 : 10;
    const char *start = base == 10 ? text : text + 2;
    char *end;
    errno = 0;
    *whole = strtoull(start, &end, base);
    return isxdigit((unsigned char)*start) && *end == '\0' && errno == 0;
}

bool scalar_number(const struct value *value, double *number)
{
    struct digits digits = without_underscores(value->text);
    uint64_t whole;
    if (number_parse(digits.text, strlen(digits.text), number))
        return true;
    if (!parse_integer(digits.text, &whole))
        return false;
    *number = (double)whole;
    return true;
}

bool scalar_whole(const struct value *value, uint64_t *whole)
{
    struct digits digits = without_underscores(value->text);
    double number;
    if (parse_integer(digits.text, whole))
        return true;
    /* 1e5 and 160.0 are whole too. */
    if (!scalar_number(value, &number) || number < 0 || number > 0x1p53)
        return false;
    *whole = (uint64_t)number;
    return number == floor(number);
}

const char *scalar_plain_text(struct arena *arena, const struct value *value)
{
    struct digits digits = without_underscores(value->text);
    bool is_number = !value->quoted && scalar_number(value, &(double){0});
    return is_number ? arena_text(arena, digits.text, strlen(digits.text)) : value->text;
}

bool scalar_flag(const struct value *value, bool *flag)
{
    static const char *const words[] = {"false", "true", "no", "yes", "off", "on"};
    for (size_t i = 0; i < COUNT_OF(words); i++) {
        if (strcasecmp(value->text, words[i]) == 0) {
            *flag = i % 2 == 1;
            return true;
        }
    }
    return false;
}

static bool is_tag(const char *tag, const char *name)
{
    return strncmp(tag, STANDARD_TAG, strlen(STANDARD_TAG)) == 0 &&
           strcmp(tag + strlen(STANDARD_TAG), name) == 0;
}

const char *scalar_apply_tag(struct value *value, const char *tag)
{
    static const char *const text_tags[] = {"str", "timestamp", "merge", "python/str",
                                            "python/unicode"};
    double number;
    value->quoted = strcmp(tag, "!") == 0;
    for (size_t i = 0; i < COUNT_OF(text_tags); i++)
        value->quoted |= is_tag(tag, text_tags[i]);
    if (value->quoted)
        return NULL;
    if (is_tag(tag, "null")) {
        value->text = "";
        return NULL;
    }
    if (is_tag(tag, "bool"))
        return scalar_flag(value, &(bool){0}) ? NULL : "!!bool takes true or false";
    if (is_tag(tag, "float"))
        return scalar_number(value, &number) ? NULL : "!!float takes a finite number";
    if (is_tag(tag, "int"))
        return scalar_number(value, &number) && number == floor(number)
                   ? NULL
                   : "!!int takes a whole number";
    return "a value's tag may be !!str, !!int, !!float, !!bool or !!null; write the value itself, "
           "in quotes if it begins with !";
}
