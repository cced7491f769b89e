/* YAML as a tree of values. It refuses what libyaml lets through: repeated keys, NUL in text, an
 * alias inside its own anchor, and sizes past base/bounds.h. */
#pragma once

#include <stdbool.h>

#include "base/arena.h"
#include "base/buffer.h"

enum value_type {
    VALUE_SCALAR,
    VALUE_LIST,
    VALUE_MAP
};

struct value {
    enum value_type type;
    size_t line;
    const char *text; /* of a scalar; empty otherwise */
    bool quoted;
    size_t count;                /* of items */
    const struct value **items;  /* of a list or a map */
    const struct value **keys;   /* of a map: scalars */
    size_t expanded_size, depth; /* for the limits, as if aliases were written out */
};

/* Parses one YAML document. The tree lives in the arena, and `name` is the file's, for messages. */
enum status document_parse(struct arena *arena, const char *name, struct span text,
                           const struct value **root, struct error *error);

/* Appends YAML on one line that parses to the same value. */
void document_write(const struct value *value, struct buffer *to);
