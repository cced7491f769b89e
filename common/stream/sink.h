/* Where the output goes: a file, a FIFO or stdout, in any format that can be written. Only whole
 * rows are written. A sink may wait, so the daemon gives it a thread. */
#pragma once

#include "stream/formats/format.h"

/* What to do when the output's path already holds data. */
enum if_exists {
    IF_EXISTS_REFUSE,
    IF_EXISTS_KEEP, /* the old file moves to the first free numbered name */
    IF_EXISTS_OVERWRITE
};

struct sink {
    /* Set by the caller. The rest begins zeroed. */
    const char *path; /* "-" for stdout */
    const struct format *format;
    enum if_exists if_exists;
    int cancel_fd; /* once it can be read, nothing waits any longer */

    int fd;
    bool regular;         /* a file, which never makes a write wait */
    bool started;         /* the header has been written */
    uint64_t next_sample; /* the number of the next row to be written */
    struct buffer bytes;  /* encoded, and not yet written */
};

/* Whether the path could be written, without touching it. */
enum status sink_check(const char *path, enum if_exists if_exists, struct error *error);

/* Creates the file, or waits for a FIFO's reader. `notice` gets a text if a file was moved aside.
 */
enum status sink_open(struct sink *sink, struct error *notice, struct error *error);
/* Opens the file if it is this run's own, and goes on after its last whole row. That row may not be
 * past `latest_sample`. Returns whether it did; if not, call `sink_open`. */
bool sink_reopen(struct sink *sink, const struct encoder *encoder, uint64_t latest_sample);
/* Writes rows, and waits for a slow reader. Rows that the output has already are skipped. In a
 * format without sample numbers, a gap before them is filled with missing values. */
enum status sink_write(struct sink *sink, const struct encoder *encoder, uint64_t first_sample,
                       struct matrix rows, struct error *error);
/* Only for a sink that was opened or reopened. */
enum status sink_close(struct sink *sink, struct error *error);
