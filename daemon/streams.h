/* A node's inputs and outputs, from one run to the next. */
#pragma once

#include "outputs.h"
#include "reader.h"

struct streams {
    const struct config *config;
    size_t self;
    struct outputs outputs;
    uv_async_t *news;  /* wakes the loop when the reader or the writer has something for it */
    uv_timer_t *clock; /* wakes the ring when the next batch of a file is due */

    /* During a run: */
    struct reader *reader;
    size_t batch_rows;
    double timeout;       /* seconds */
    double batch_seconds; /* of a batch or slice, if its files are played in real time; else 0 */
    double began;         /* when the first batch of those began, on the loop's clock */
    struct error reason;  /* for the latest report */

    struct batcher_progress counted; /* at the end of the latest run; only its numbers hold */
    bool stdin_was_read;             /* by an earlier run, so its place in the stream is lost */
};

/* These are the ring's actions of the same names. */
enum status streams_open(struct streams *streams, const struct settings *settings,
                         enum opening opening, struct error *error);
void streams_close(struct streams *streams, struct closing *closing);
void streams_begin(struct streams *streams, const struct settings *settings, struct timing timing);
enum status streams_join(struct streams *streams, struct error *error);
const struct batch *streams_batch(struct streams *streams, uint64_t index, bool overdue);
struct held streams_held(struct streams *streams);
void streams_emit(struct streams *streams, const struct output_block *block);

/* False from the moment that a mapped input is lost until `streams_check` has failed the run. */
bool streams_are_sound(struct streams *streams);
/* These two are for after `news`. The first gives each warning once, and returns whether there was
 * one. The second fails if the run must. */
bool streams_take_warning(struct streams *streams, struct error *warning);
enum status streams_check(struct streams *streams, struct error *error);
/* Adds how far the input has been read, and what is holding the node up. */
void streams_describe(struct streams *streams, struct report *report);
