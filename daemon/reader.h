/* Reads a node's streams on a thread of its own, ahead of the ring, because a FIFO may block for
 * ever. The batches wait in a bounded queue. All of these functions are for the loop's thread, and
 * only `reader_stop` waits. With `run.latency`, every batch, index and capacity here is of slices.
 */
#pragma once

#include <uv.h>

#include "ring/core/schedule.h"
#include "ring/ring.h"
#include "stream/input/batcher.h"

struct reader;

/* The least capacity: what the ring holds back, the present batch, and one to read ahead. */
#define FEWEST_BATCHES ((size_t)BATCHES_HELD + 2)

/* Takes over the batcher. `news` is signalled when there is a shape, a batch or a failure. With
 * a `pause`, in seconds, a FIFO's bad header is no failure: the next writer is tried after that. */
enum status reader_start(struct batcher *batcher, double pause, uv_async_t *news,
                         struct reader **reader, struct error *error);

/* How far the reader may run ahead. */
struct pacing {
    size_t capacity;        /* in batches */
    struct slicing slicing; /* of the run's batches */
    size_t slack;           /* a full reader rests until it has room for more batches than this */
    bool live;              /* every batch is news, not only one that was asked for */
    double (*now)(void);    /* the batcher's monotonic clock, or NULL */
};

/* Once the shape is known: takes the timing that all nodes agreed on, and starts making batches. */
void reader_begin(struct reader *reader, struct timing timing, struct pacing pacing);
/* Says that the run began without this node: see `batcher_join`. */
void reader_join(struct reader *reader);
/* Gives each warning once. Returns whether there was one. */
bool reader_take_notice(struct reader *reader, struct error *notice);
/* Ends the thread, and frees the reader and its batches. Returns whether bytes of a piped stdin
 * were consumed. */
bool reader_stop(struct reader *reader);

/* Both give NULL for "not yet", "no longer", or a batch in a long gap. Past the input's end, a
 * batch has no rows. A batch stays valid until it is released. */
const struct input_shape *reader_shape(struct reader *reader);
const struct batch *reader_batch(struct reader *reader, uint64_t index);
/* Sets the projection that is cached with each batch from now on, while it is read. */
void reader_set_projection(struct reader *reader, const struct projection *projection);
/* Gives back all batches before this one. Those that have not been read are skipped. */
void reader_release(struct reader *reader, uint64_t index);
/* The range of batches in the queue. Sets `full` if there would be more but for its capacity. */
struct held reader_held(struct reader *reader, bool *full);

struct reader_state {
    struct error failure; /* of a header; a later fault comes with the last batch */
    struct error refusal; /* of a FIFO's header, while a better writer is awaited */
    struct batcher_progress progress;
    bool behind;          /* the ring has asked for something that is not there */
    double quiet_seconds; /* since bytes came from the starved pipe */
};

struct reader_state reader_state(struct reader *reader);
