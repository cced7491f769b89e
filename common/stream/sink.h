/* A sink takes an output's rows to one place: a file or pipe, or an LSL stream. This is all that
 * the daemon's writer knows of one, and what each type of sink implements. Only whole rows are
 * written. A sink may wait, so the daemon gives it a thread. */
#pragma once

#include "stream/output_file.h"
#include "stream/pipe_watch.h"

/* What to do when the output's path already holds data. */
enum if_exists {
    IF_EXISTS_REFUSE,
    IF_EXISTS_KEEP, /* the old file moves to the first free numbered name */
    IF_EXISTS_OVERWRITE
};

/* Of an output in a format that clips. A sample is one channel's value in one row. */
struct clip_count {
    uint64_t clipped, samples;
};

struct sink {
    /* Set by the caller. The rest begins zeroed. */
    const struct sink_type *type;
    const char *path; /* "-" for stdout; of an LSL stream, its name */
    const struct format *format;
    enum if_exists if_exists;
    int cancel_fd;  /* once it can be read, nothing waits any longer */
    bool live;      /* a FIFO may have one reader after another, and may be made anew */
    bool reads_lsl; /* some node does, so rows come as they happen, with times on the wall clock */

    bool is_open;
    bool was_opened;              /* at some time in this run */
    bool regular;                 /* a file, which never makes a write wait */
    bool started;                 /* this file or this reader has had the header */
    struct output_extent written; /* what it has had; `next_sample` never goes back */
    struct encoder encoder;       /* of the latest rows */
    uint64_t unread_rows;    /* that readers left behind in the FIFO; the caller may reset it */
    struct clip_count clips; /* in this run */

    /* Only of a file sink. */
    int fd;
    dev_t device; /* this and the next are of what was opened last */
    ino_t inode;
    bool expects_pipe; /* the path has been a pipe, so no file is created while it is absent */
    struct pipe_watch watch; /* of a live run's FIFO */
    struct buffer bytes;     /* encoded, and not yet written */

    void *own; /* the state of any other type, while it is open */
};

struct sink_type {
    /* Whether the path could be written, without touching it. */
    enum status (*check)(const char *path, enum if_exists if_exists, struct error *error);
    /* Whether it is opened before there is a row, so that a reader sees even a failed run end. */
    bool (*opens_at_once)(const char *path);

    /* Creates the file, or waits up to `patience` seconds for a FIFO's reader. `notice` gets a text
     * if a file was moved aside. A sink that has been open before goes on in its file, if that is
     * still at the path, and otherwise begins a new one with the next sample. */
    enum status (*open)(struct sink *sink, double patience, struct error *notice,
                        struct error *error);
    /* Writes rows, and waits for a slow reader. Rows that the output has already are skipped. In a
     * format without sample numbers, a gap before them is filled with missing values. After a
     * failure, a file ends with a whole row, and the rows from `written.next_sample` on are not in
     * it. The sink may then be closed, and can be opened again. */
    enum status (*write)(struct sink *sink, const struct encoder *encoder, uint64_t first_sample,
                         struct matrix rows, struct error *error);
    /* Waits until `wake_fd` can be read, and meanwhile clears up after a reader that leaves. */
    void (*idle)(struct sink *sink, int wake_fd);
    /* Does nothing if the sink is not open. */
    enum status (*close)(struct sink *sink, struct error *error);

    /* The rest are NULL for a type that leaves nothing behind at its path. */

    /* Opens the file if it is this run's own, and goes on after its last whole row. That row may
     * not be past `latest_sample`. Returns whether it did; if not, call `open`. */
    bool (*reopen)(struct sink *sink, const struct encoder *encoder, uint64_t latest_sample);
    /* Whether the path now leads to something other than what is open, or to nothing. */
    bool (*has_moved)(const struct sink *sink);
    /* Whether what is open is of no more use: a file that has been removed or cut short, or a FIFO
     * that has been made anew. */
    bool (*is_stale)(const struct sink *sink);
};
