/* Reads all streams of one node in step, and cuts them into batches. Streams with the same path
 * share one source. Only those that say so ever wait. */
#pragma once

#include "stream/batch.h"

struct batcher;

struct batcher_options {
    const char *node;         /* its name, for messages */
    size_t batch;             /* samples in one, or BATCH_ALL */
    double highpass;          /* Hz, or 0 */
    double rate;              /* where no source states one, or 0 */
    bool live;                /* a FIFO outlasts its writers */
    enum precision precision; /* at which samples travel */
    size_t taps;              /* 0 and 1 both mean no delays */
};

/* The specs must outlive the intake. */
enum status batcher_open(const struct stream_spec specs[ROLE_COUNT], struct batcher_options options,
                         struct batcher **batcher, struct error *error);
void batcher_close(struct batcher *batcher);

/* Leaves `shape` NULL until every header has arrived. The shape lasts as long as the intake. */
enum status batcher_shape(struct batcher *batcher, const struct input_shape **shape,
                          struct error *error);
/* After a failure of that: whether other writers might do better, as all its pipes outlast them. */
bool batcher_may_reopen(const struct batcher *batcher);
/* Stays closed for so long, which breaks the writers' pipes, and begins anew. If `wake_fd` can be
 * read first, it returns at once, and can then only be closed. */
void batcher_reopen(struct batcher *batcher, double seconds, int wake_fd);
/* Once the shape is known: gives the rate and the start that all nodes have agreed on. */
void batcher_begin(struct batcher *batcher, struct timing timing);
/* After that: goes on with `batch`, and returns whether it is complete. Its room
 * is reused if it has any, and is the caller's to free. */
bool batcher_fill(struct batcher *batcher, struct batch *batch);
bool batcher_ended(const struct batcher *batcher);
/* Nobody wants the batches before this one, so `intake_fill` may leave out those that lie in a gap
 * of every source. */
void batcher_pass(struct batcher *batcher, uint64_t index);

/* Waits for bytes and reads them, or until `wake_fd` (-1 for none) can be read. Returns whether it
 * can. */
bool batcher_wait(struct batcher *batcher, int wake_fd);

/* For callers that may wait. */
enum status batcher_await_shape(struct batcher *batcher, const struct input_shape **shape,
                                struct error *error);
void batcher_await_batch(struct batcher *batcher, struct batch *batch);

struct batcher_progress {
    const char *starved;    /* the pipe whose bytes are needed next, or NULL */
    uint64_t starved_bytes; /* read from it so far */
    const char *pipe;       /* one of the sources that are no files, or NULL */
    const char *placeless;  /* a pipe that does not tell which sample comes next, or NULL */
    uint64_t missing;       /* the most samples that one stream lacks a value of */
    bool took_stdin;        /* bytes of a piped stdin are gone */
    double fraction;        /* of the input that complete batches hold; 0 for pipes */
};

/* Gives each warning once. Returns whether there was one. */
bool batcher_take_notice(struct batcher *batcher, struct error *notice);

struct batcher_progress batcher_progress(const struct batcher *batcher);
