/* Reads all streams of one node in step, and cuts them into batches. This is the way into stream/
 * for the daemon and for dasfctl. A batcher goes through these steps:
 *
 *   batcher_open    opens the sources; streams with the same path share one
 *   batcher_shape   reads their headers, and finds the node's channels and timing
 *   batcher_begin   takes the timing that all nodes have agreed on
 *   batcher_fill    makes one batch after another
 *
 * None of them waits. When one lacks data, call `batcher_wait` and then try it again. */
#pragma once

#include "base/incidents.h"
#include "stream/batch.h"
#include "stream/describe/joints.h"
#include "stream/describe/slicing.h"
#include "stream/input/options.h"

struct batcher;

/* The specs must outlive the batcher. On a failure, `batcher` is NULL. */
enum status batcher_open(const struct stream_spec specs[ROLE_COUNT], struct batcher_options options,
                         struct batcher **batcher, struct error *error);
/* Takes NULL too. */
void batcher_close(struct batcher *batcher);

/* Leaves `shape` NULL until every header has arrived. The shape lasts as long as the batcher. */
enum status batcher_shape(struct batcher *batcher, const struct input_shape **shape,
                          struct error *error);
/* After `batcher_shape` has failed: whether new writers might do better, because the node has pipes
 * and all of them outlast their writers. */
bool batcher_may_reopen(const struct batcher *batcher);
/* Closes the sources for `seconds`, which breaks the writers' pipes, and opens them anew. If
 * `wake_fd` can be read first, it returns at once, and the batcher can then only be closed. */
void batcher_reopen(struct batcher *batcher, double seconds, int wake_fd);

/* Before `batcher_begin`: changes the batches, for a run that chooses them by the shapes. */
void batcher_set_slicing(struct batcher *batcher, struct slicing slicing);
/* Once the shape is known: takes the rate and the start that all nodes have agreed on. */
void batcher_begin(struct batcher *batcher, struct timing timing);
/* After `batcher_begin`: how the run's batches are cut. Each "batch" below is one such slice. */
struct slicing batcher_slicing(const struct batcher *batcher);
/* Goes on filling `batch`, and returns whether it is complete. Until then, pass the same batch. Its
 * buffers are reused if it has any, and are the caller's to free. */
bool batcher_fill(struct batcher *batcher, struct batch *batch);
/* Whether the last batch has been made. */
bool batcher_ended(const struct batcher *batcher);
/* Nobody wants the batches before `index`, so `batcher_fill` may leave out those that lie in a gap
 * of every source. A live pipe's long gap is left out in any case, so indices may jump. */
void batcher_pass(struct batcher *batcher, uint64_t index);

/* After `batcher_begin`, in a live run: the run began without this node. A pipe with a clock then
 * gives no batch until that clock is seen to agree with where the ring is. */
void batcher_join(struct batcher *batcher);
/* The ring had got to the batch `index` by this time of the options' clock. */
void batcher_note_ring(struct batcher *batcher, uint64_t index, double when);

/* Waits until a source has data, which it takes in, or until `wake_fd` (-1 for none) can be read.
 * Returns whether `wake_fd` can. */
bool batcher_wait(struct batcher *batcher, int wake_fd);

/* `batcher_shape` and `batcher_fill` for callers that may wait for the result. */
enum status batcher_await_shape(struct batcher *batcher, const struct input_shape **shape,
                                struct error *error);
void batcher_await_batch(struct batcher *batcher, struct batch *batch);

/* How the node's inputs are doing. Sources are given by their names. */
struct batcher_progress {
    const char *awaited_pipe;   /* the pipe whose bytes are needed next, or NULL */
    uint64_t awaited_bytes;     /* read from that pipe so far */
    const char *pipe;           /* one of the sources that are no files, or NULL */
    const char *unaligned_pipe; /* a pipe without a clock, or with one that wraps, so that its place
                              in a run that is under way cannot be found; or NULL */
    uint64_t missing;           /* rows that lacked a value, in any of the node's streams */
    const char *absence;        /* why the awaited pipe cannot be opened, in static text; or NULL */
    uint64_t incidents[INCIDENTS];
    double measured_rate;   /* samples a second that the input really brings, or 0 if unknown */
    double clock_offset;    /* seconds by which its `time` has stepped away from the run's timing */
    struct error misplaced; /* if it has a text, how a clock keeps the node out of the run */
    bool took_stdin;        /* bytes of a piped stdin are gone, so no later run can read them */
    double fraction;        /* of an input's files that has been read, from 0 to 1; 0 for pipes */
};

struct batcher_progress batcher_progress(const struct batcher *batcher);

/* Where a stream's files have met so far. The result lasts as long as the batcher. */
struct joints batcher_joints(const struct batcher *batcher, enum role role);

/* Gives each warning once, and each trouble again while it lasts. Returns whether there was one. */
bool batcher_take_notice(struct batcher *batcher, struct error *notice);
