/* The source for a stream with a `path`: a file, a FIFO, a device or stdin, in any file format. */
#pragma once

#include "stream/source/source.h"

extern const struct source_type byte_source_type;

/* Whether two paths lead to the same bytes. */
bool byte_source_is_same(const char *a, const char *b);
/* Whether reading the path would take its bytes from another reader, or could wait. */
bool byte_source_is_pipe(const char *path);
