/* For a run in bands: holds the node's latest samples, and finds each frame of the run among them.
 *
 * A frame overlaps the one before, and on a node with a clock of its own it lies at other samples
 * than in the run, by an amount that grows without bound. So the ring's steps cannot take the
 * host's slices as they are. This part copies those into a queue, and stands in for the host: it
 * has a step's slices once it has the samples of all frames that end in them. */
#pragma once

#include "ring/core/cursor.h"
#include "stream/dsp/clock_fit.h"

struct retimer {
    const struct environment *env;
    const struct run *run;
    const struct cursor *cursor;

    /* Rows of floats: the input's channels, the label, and 1 if a value is missing. */
    struct buffer queue;
    size_t channels;
    int64_t first;       /* the sample that the queue begins with */
    uint64_t next_slice; /* of the host's, to be copied */
    bool has_ended;      /* the queue ends where the input does */
    /* The host's row that counts as this node's sample 0. It is not 0 for a pipe that has joined a
     * run by its arrival alone. */
    int64_t origin;
    bool awaits_origin;
    uint64_t placements;  /* how often the origin has been set */
    uint64_t stray_ticks; /* for which the input has been too far from the ring to be found */

    struct clock_line line; /* where the run's samples lie among this node's */
    struct clock_fit fit;   /* of that line to a `time` or `index` */
    struct batch batch;     /* what stands for the host's: its rows and faults, and no streams */
    struct buffer left_out;
};

/* Where a frame begins among the node's own samples. */
struct frame_place {
    int64_t start;
    double fraction; /* from -0.5 to 0.5 */
};

void retimer_reset(struct retimer *retimer);
void retimer_free(struct retimer *retimer);
/* Once the input's shape is known. */
void retimer_begin(struct retimer *retimer, size_t channels);
/* For a live pipe that cannot tell its place in the run: its newest sample is taken to be the
 * ring's, and the rest is left to `drift: blind`. */
void retimer_place_by_arrival(struct retimer *retimer);
/* Does so again for one that has got too far from the ring, as when its recorder has restarted. */
void retimer_tick(struct retimer *retimer);
void retimer_set_line(struct retimer *retimer, struct clock_line line);

/* These three are the host's `batch`, `held` and `release`, in the ring's slices. */
const struct batch *retimer_batch(struct retimer *retimer, uint64_t first, uint64_t end,
                                  bool overdue);
struct held retimer_held(const struct retimer *retimer);
void retimer_release(struct retimer *retimer, uint64_t slice);

struct frame_place retimer_place(const struct retimer *retimer, uint64_t frame);
/* Copies the rows of a frame that begins at `start`. Those that the queue lacks are zero, and
 * marked as missing unless they are before the input's start or after its end. */
void retimer_copy_frame(const struct retimer *retimer, int64_t start, float *rows);

static inline size_t retimer_columns(const struct retimer *retimer)
{
    return retimer->channels + 2;
}

/* The sample after the last that the queue has. */
static inline int64_t retimer_end(const struct retimer *retimer)
{
    return retimer->first +
           (int64_t)(retimer->queue.size / sizeof(float) / retimer_columns(retimer));
}
