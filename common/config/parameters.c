/* Values keep the types of YAML 1.2, where `yes` and `off` are words like any other. */
#include "config/parameters.h"

#include <jansson.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "config/scalar.h"

#define LARGEST_EXACT_WHOLE 0x1p53

static json_t *json_of_scalar(struct reading *reading, const struct value *value)
{
    const char *text = value->text, *unsigned_text = text + strspn(text, "+-");
    double number;
    if (value->quoted)
        return json_string(text);
    if (text[0] == '\0' || strcmp(text, "~") == 0 || strcasecmp(text, "null") == 0)
        return json_null();
    if (strcasecmp(text, "true") == 0 || strcasecmp(text, "false") == 0)
        return json_boolean(strcasecmp(text, "true") == 0);
    if (strcasecmp(unsigned_text, ".inf") == 0 || strcasecmp(text, ".nan") == 0)
        reading_fault(reading, value->line,
                      "problem.parameters has %s, which JSON cannot hold; use a large number, or "
                      "null",
                      text);
    if (!scalar_number(value, &number))
        return json_string(text);
    bool is_whole =
        !strpbrk(text, ".eE") && number > -LARGEST_EXACT_WHOLE && number < LARGEST_EXACT_WHOLE;
    return is_whole ? json_integer((json_int_t)number) : json_real(number);
}

static json_t *json_of_value(struct reading *reading, const struct value *value)
{
    if (value->type == VALUE_SCALAR)
        return json_of_scalar(reading, value);
    json_t *json = value->type == VALUE_MAP ? json_object() : json_array();
    for (size_t i = 0; i < value->count; i++) {
        json_t *item = json_of_value(reading, value->items[i]);
        if (value->type == VALUE_MAP)
            json_object_set_new(json, value->keys[i]->text, item);
        else
            json_array_append_new(json, item);
    }
    return json;
}

const char *parameters_read(struct section section, const char *key)
{
    const struct value *value = section_find(section, key);
    if (!value)
        return NULL;
    if (value->type != VALUE_MAP)
        section_reject(section, key, "a mapping, such as {weight: 0.1}");
    json_t *json = json_of_value(section.reading, value);
    char *text = json_dumps(json, JSON_COMPACT | JSON_ENSURE_ASCII);
    const char *kept = text ? arena_text(section.reading->arena, text, strlen(text)) : NULL;
    free(text);
    json_decref(json);
    return kept;
}
