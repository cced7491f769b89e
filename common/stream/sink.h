/* Where the output goes: a file, a FIFO or stdout. Only whole rows are written. */
#pragma once

#include "stream/formats/format.h"

enum if_exists {
    IF_EXISTS_REFUSE,
    IF_EXISTS_KEEP, /* the old file moves to the first free numbered name */
    IF_EXISTS_OVERWRITE
};

struct sink {
    const char *path; /* "-" for stdout */
    const struct format *format;
    enum if_exists if_exists;
    int cancel_fd; /* once it can be read, nothing waits any longer */

    int fd;
    bool regular, started;
    uint64_t next_sample;
    struct buffer bytes;
};

/* Whether the path could be written, without touching it. */
enum status sink_check(const char *path, enum if_exists if_exists, struct error *error);

/* Waits for a FIFO's reader. `notice` gets a text if a file was moved aside. */
enum status sink_open(struct sink *sink, struct error *notice, struct error *error);
/* Opens the file if it is this run's own, and goes on after its last whole row. That row may not be
 * past `latest_sample`. */
bool sink_reopen(struct sink *sink, const struct encoder *encoder, uint64_t latest_sample);
/* Waits for a slow reader. Rows that the file has already are skipped. */
enum status sink_write(struct sink *sink, const struct encoder *encoder, uint64_t first_sample,
                       struct matrix rows, struct error *error);
/* Only after a successful open. */
enum status sink_close(struct sink *sink, struct error *error);
