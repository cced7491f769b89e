/* Reads all streams of one node in step, and cuts them into batches. Streams with the same path
 * share one source. Only those that say so ever wait. */
#pragma once

#include "stream/batch.h"

struct intake;

struct intake_options {
    const char *node;         /* its name, for messages */
    size_t batch;             /* samples in one, or BATCH_ALL */
    double highpass;          /* Hz, or 0 */
    double rate;              /* where no source states one, or 0 */
    bool live;                /* a FIFO outlasts its writers */
    enum precision precision; /* at which samples travel */
    size_t taps;              /* 0 and 1 both mean no delays */
};

/* The specs must outlive the intake. */
enum status intake_open(const struct stream_spec specs[ROLE_COUNT], struct intake_options options,
                        struct intake **intake, struct error *error);
void intake_close(struct intake *intake);

/* Leaves `shape` NULL until every header has arrived. The shape lasts as long as the intake. */
enum status intake_shape(struct intake *intake, const struct input_shape **shape,
                         struct error *error);
/* After a failure of that: whether other writers might do better, as all its pipes outlast them. */
bool intake_may_reopen(const struct intake *intake);
/* Stays closed for so long, which breaks the writers' pipes, and begins anew. If `wake_fd` can be
 * read first, it returns at once, and can then only be closed. */
void intake_reopen(struct intake *intake, double seconds, int wake_fd);
/* Once the shape is known: gives the rate and the start that all nodes have agreed on. */
void intake_begin(struct intake *intake, struct timing timing);
/* After that: goes on with `batch`, and returns whether it is complete. Its room
 * is reused if it has any, and is the caller's to free. */
bool intake_fill(struct intake *intake, struct batch *batch);
bool intake_ended(const struct intake *intake);
/* Nobody wants the batches before this one, so `intake_fill` may leave out those that lie in a gap
 * of every source. */
void intake_pass(struct intake *intake, uint64_t index);

/* Waits for bytes and reads them, or until `wake_fd` (-1 for none) can be read. Returns whether it
 * can. */
bool intake_wait(struct intake *intake, int wake_fd);

/* For callers that may wait. */
enum status intake_await_shape(struct intake *intake, const struct input_shape **shape,
                               struct error *error);
void intake_await_batch(struct intake *intake, struct batch *batch);

struct intake_progress {
    const char *starved;    /* the pipe whose bytes are needed next, or NULL */
    uint64_t starved_bytes; /* read from it so far */
    const char *pipe;       /* one of the sources that are no files, or NULL */
    const char *placeless;  /* a pipe that does not tell which sample comes next, or NULL */
    uint64_t missing;       /* the most samples that one stream lacks a value of */
    bool took_stdin;        /* bytes of a piped stdin are gone */
    double fraction;        /* of the input that complete batches hold; 0 for pipes */
};

/* Gives each warning once. Returns whether there was one. */
bool intake_take_notice(struct intake *intake, struct error *notice);

struct intake_progress intake_progress(const struct intake *intake);
