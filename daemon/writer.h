/* Writes the output on a thread of its own, from a bounded queue, because a FIFO may block for
 * ever. All of these functions are for the loop's thread. */
#pragma once

#include <uv.h>

#include "stream/sink.h"

struct writer;

/* Starts the thread. A pipe is opened at once, so that its reader sees the end of even a failed
 * run. A file is created with its first row. `news` is signalled when the queue has emptied, and on
 * a failure. */
enum status writer_start(struct sink sink, uv_async_t *news, struct writer **writer,
                         struct error *error);
/* Writes what is queued, as far as that needs no waiting, and frees the writer. `opened` says
 * whether the output had been opened. Fails if closing it does, which is when NFS reports a lost
 * write. */
enum status writer_stop(struct writer *writer, bool *opened, struct error *error);

/* Before the first row: the run is under way, so a file that exists may be this run's own, and is
 * then carried on. It may end up to `rows_repeated` after that row, as a new epoch goes back. */
void writer_carry_on(struct writer *writer, uint64_t rows_repeated);
/* Queues a copy of the rows. Returns false, and drops them, if the queue is full.
 */
bool writer_add(struct writer *writer, uint64_t first_sample, struct samples rows,
                struct encoder encoder);

struct writer_state {
    size_t unwritten;     /* batches that are queued or being written */
    double stuck_seconds; /* that the rows being written have taken so far */
};

struct writer_state writer_state(struct writer *writer);
/* Gives the writer's warning once, and returns whether there was one. */
bool writer_take_notice(struct writer *writer, struct error *notice);
/* Gives the failure that ended the writing, once. */
enum status writer_take_failure(struct writer *writer, struct error *error);
