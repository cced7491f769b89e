/* Writes the output on a thread of its own, from a bounded queue, because a FIFO may block for
 * ever. A fault ends the writing, unless the run is live: then rows are dropped and counted for as
 * long as it lasts. All of these functions are for the loop's thread. */
#pragma once

#include <uv.h>

#include "stream/sink.h"

struct writer;

struct writer_setup {
    struct sink sink; /* if it is `live`, a fault costs rows, and does not end the writing */
    double patience;  /* seconds for which the first rows wait for a FIFO's reader */
    uv_async_t *news; /* is signalled when the queue has emptied, and on a failure */
};

struct writer_state {
    size_t unwritten;      /* batches that are queued or being written */
    double stuck_seconds;  /* that the rows being written have taken so far */
    uint64_t dropped_rows; /* for any reason */
    struct clip_count clips;
    bool opened; /* the output has been open at some time */
};

/* Starts the thread. A pipe is opened at once, so that its reader sees the end of even a failed
 * run. A file is created with its first row. */
enum status writer_start(struct writer_setup setup, struct writer **writer, struct error *error);
/* Writes what is queued, as far as that needs no waiting, gives the last state, and frees the
 * writer. Fails if closing the output does, which is when NFS reports a lost write. */
enum status writer_stop(struct writer *writer, struct writer_state *last, struct error *error);

/* Before the first row: the run is under way, so a file that exists may be this run's own, and is
 * then carried on. It may end up to `rows_repeated` after that row, as a new epoch goes back. */
void writer_carry_on(struct writer *writer, uint64_t rows_repeated);
/* Queues a copy of the rows, or drops them if the queue is full. */
void writer_add(struct writer *writer, uint64_t first_sample, struct samples rows,
                struct encoder encoder);
/* If the output has been renamed or removed, later rows go to a new one at its path. */
void writer_reopen(struct writer *writer);

struct writer_state writer_state(struct writer *writer);
/* Gives the writer's warning once, and returns whether there was one. */
bool writer_take_notice(struct writer *writer, struct error *notice);
/* Whether rows are being dropped, or have been since the last call; and why. */
bool writer_take_trouble(struct writer *writer, struct error *trouble);
/* Gives the failure that ended the writing, once. */
enum status writer_take_failure(struct writer *writer, struct error *error);
