/* Which recordings a file stands for. */
#pragma once

#include "base/arena.h"
#include "base/buffer.h"
#include "stream/describe/spec.h"

/* Appends a `struct stream_spec` to `specs` for each recording in the file. A file with several
 * streams gives one with a `stream_name` for each that holds signals, and each of those becomes a
 * device. Lines of comment for the configuration's heading, such as on streams that are left out,
 * go to `notes`. */
enum status file_streams_list(struct arena *arena, const char *path, struct buffer *specs,
                              struct buffer *notes, struct error *error);
