/* What the text of a YAML scalar means: as a number, and under a tag such as !!str. */
#pragma once

#include <stdint.h>

#include "base/arena.h"
#include "config/value.h"

/* Reads a number as YAML writes one: 2.5, 1e3, 1_000, 0x1f or 0o17. Returns whether it is one. */
bool scalar_number(const struct value *value, double *number);
/* Likewise for a whole number from 0 up. One in decimal digits is exact to 64 bits. */
bool scalar_whole(const struct value *value, uint64_t *whole);
/* The scalar's text, but without underscores if it is a number that is not in quotes. */
const char *scalar_plain_text(struct arena *arena, const struct value *value);
/* Reads true, false, yes, no, on or off, in any case. Returns whether it is one of those. */
bool scalar_flag(const struct value *value, bool *flag);

/* Gives the scalar the meaning of its tag, which is in the long form that libyaml gives. Returns
 * NULL, or why the scalar cannot have this tag. */
const char *scalar_apply_tag(struct value *value, const char *tag);
