/* YAML as a tree of values. It refuses what libyaml lets through: repeated keys, NUL in text, an
 * alias inside its own anchor, and sizes past base/bounds.h. */
#pragma once

#include "base/arena.h"
#include "base/buffer.h"
#include "config/value.h"

/* Parses one YAML document. The tree lives in the arena, and `name` is the file's, for messages. */
enum status document_parse(struct arena *arena, const char *name, struct span text,
                           const struct value **root, struct error *error);

/* Appends YAML on one line that parses to the same value. */
void document_write(const struct value *value, struct buffer *to);
