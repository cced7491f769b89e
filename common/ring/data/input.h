/* Whether this node's input is ready for a step, and what the step may use of it.
 *
 * Fusing streams that are out of step gives plausible rubbish. So a node either has exactly the
 * batch that a step names, or is left out of that step and says so. */
#pragma once

#include "problem/memory/memory.h"
#include "ring/core/cursor.h"
#include "ring/data/retimer.h"
#include "ring/data/whole_batch.h"

struct input {
    const struct environment *env;
    const struct run *run;
    const struct cursor *cursor;
    struct retimer *retimer; /* stands in for the host in a run in bands */

    bool has_shape;
    struct input_shape shape; /* a copy, because the names are shown after the streams close */
    bool missed_sync;         /* it had no shape to give in this epoch's sync step */
    bool has_begun;           /* the host has had the run's timing */
    struct error lost_place;  /* if it has a text: why it cannot tell which sample comes next */

    uint64_t late_batches;   /* batches that went ahead without this node */
    uint64_t on_time_streak; /* slices in a row that came on time since the last late one */
    uint64_t slices_judged;  /* the slices before this one count in those two */
    uint64_t late_until;     /* the latest batch that was late, plus one */
    uint64_t samples_used;   /* from the run's start to the end of the latest batch */
    bool had_gaps;           /* some sample of its own streams lacked a value */

    struct whole_batch whole; /* with `run.latency` */
};

void input_reset(struct input *input);
void input_free(struct input *input);

/* Takes the shape once the host has read the headers, and then sets `has_shape`. Fails if the
 * node's matrices do not fit its channels. */
enum status input_take_shape(struct input *input, struct error *error);
/* A node without a shape in the sync step stays out until the next epoch. */
void input_set_missed_sync(struct input *input, bool missed);
/* Tells the host the agreed timing, once, unless this node is out of the epoch. */
void input_begin(struct input *input);
/* For a run that began without this node. If a pipe cannot find its place in that run, the node
 * stays out; or this fails, if the run cannot do without it. */
enum status input_find_place(struct input *input, struct error *error);

/* Whether the node takes no part in this epoch, whatever batches it has. */
bool input_is_out(const struct input *input);
/* Whether its batches have come on time for a while. One that comes and goes must not keep changing
 * the other nodes' memories. */
bool input_is_steady(const struct input *input);
/* Whether the step must wait. If not, `batch` is this node's, or NULL if the node is left out. */
bool input_must_wait(struct input *input, const struct batch **batch);
/* The present step's batch or slice if the host has it, or NULL. */
const struct batch *input_batch(struct input *input);
/* The first `rows` of each stream that the run uses, or none if the batch is shorter. */
struct training_data input_rows(const struct input *input, const struct batch *batch, size_t rows);

/* Adds to this node's gather what it has of the batch, which is NULL if the node is left out. */
void input_answer(struct input *input, const struct batch *batch, struct gather *own);
/* Counts the step's rows of the batch as used. */
void input_count_batch(struct input *input, const struct batch *batch, bool has_gaps);

/* The slices that the host has ready after the present step's. */
uint64_t input_slices_ahead(const struct input *input);
/* Seconds between the node's newest batch and the ring's, whichever of them is ahead. */
double input_lag(const struct input *input);
/* After a new step: lets the host reuse the room of batches that no epoch can go back to. */
void input_release_old(const struct input *input);
void input_tick(const struct input *input);
