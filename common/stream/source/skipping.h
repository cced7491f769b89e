/* The source of a stream with `skip`: a file of any type, without its first rows. */
#pragma once

#include "stream/source/source.h"

/* Refuses a stream that is no finished file, before opening it would disturb a pipe's writer. */
enum status skipping_check(const struct stream_spec *spec, struct error *error);
/* Makes a source that has just been opened drop its first `rows`. `outer` is the type by which it
 * was opened, which also opens the later files of a list. On a failure, the source is closed. */
enum status skipping_attach(struct arena *arena, struct source *source, size_t rows,
                            const struct source_type *outer, struct error *error);
