/* One value of a YAML document: a scalar, a list or a mapping. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

enum value_type {
    VALUE_SCALAR,
    VALUE_LIST,
    VALUE_MAP
};

struct value {
    enum value_type type;
    size_t line;
    const char *text; /* of a scalar; empty otherwise */
    bool quoted;      /* or tagged !!str: it is text, even if it looks like a number or null */
    size_t count;     /* of items */
    const struct value **items;  /* of a list or a map */
    const struct value **keys;   /* of a map: scalars */
    size_t expanded_size, depth; /* for the limits, as if aliases were written out */
};
