/* The table of the types of source. A new type is a file that implements source.h, and a row in
 * source_table.c. */
#pragma once

#include "stream/source/source.h"

/* The type that reads a stream, or NULL if the node has no such stream. */
const struct source_type *source_type_of(const struct stream_spec *spec);
