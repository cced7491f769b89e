/* What the sources have in common that read a regular file in their own order. Such a source has
 * its layout as soon as it is asked, never waits, and ends with its last row. */
#pragma once

#include "stream/source/source.h"

/* The first member of the type's own struct. */
struct stored_source {
    struct source source;
    int fd;              /* of any file that the source holds open, which always polls as ready */
    uint64_t rows, next; /* all that it has, once its columns are selected; and those read so far */
};

/* Refuses the keys that are of no use for a file in this format. */
enum status stored_source_check_keys(const struct stream_spec *spec, const char *format,
                                     struct error *error);

/* How many of the source's remaining rows fit in `to`, of which `filled` are taken. */
size_t stored_source_room(const struct stored_source *self, struct samples to, size_t filled);
/* Counts rows as read. */
void stored_source_advance(struct stored_source *self, size_t rows, size_t *filled);

/* These are steps of source.h. */
int stored_source_descriptor(const struct source *source, bool needed);
enum status stored_source_receive(struct source *source, struct error *error);
struct source_progress stored_source_progress(const struct source *source);
