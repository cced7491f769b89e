/* Writes the output on a thread of its own, from a bounded queue. */
#pragma once

#include <uv.h>

#include "stream/sink.h"

struct writer;

/* A pipe is opened at once, so that its reader sees the end of even a failed run. A file is created
 * with its first row. `news` is signalled when the queue has emptied, and on a failure. */
enum status writer_start(struct sink sink, uv_async_t *news, struct writer **writer,
                         struct error *error);
/* Writes what is queued, as far as that needs no waiting. Returns whether it had begun to write. */
bool writer_stop(struct writer *writer);

/* Before the first row: the run is under way, so a file that exists may be its own. */
void writer_carry_on(struct writer *writer);
/* Returns false, and drops the rows, if its queue is full. */
bool writer_add(struct writer *writer, uint64_t first_sample, struct samples rows, double rate);

struct writer_state {
    size_t unwritten;     /* batches */
    double stuck_seconds; /* that the rows being written have taken so far */
};

struct writer_state writer_state(struct writer *writer);
/* Gives each only once. A notice has a text, and the status STATUS_OK. */
void writer_take_news(struct writer *writer, struct error *notice, struct error *failure);
