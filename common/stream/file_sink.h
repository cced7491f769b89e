/* The sink of an output with a `path`: a file, a FIFO or stdout, in any format that can be written.
 */
#pragma once

#include "stream/sink.h"

extern const struct sink_type file_sink_type;

/* The type's `check`, for any file that is to be written. */
enum status sink_check(const char *path, enum if_exists if_exists, struct error *error);
