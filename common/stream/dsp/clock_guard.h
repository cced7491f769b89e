/* Vets the clock column of a live source, so that no fault in it fails the run or misplaces rows.
 *
 * The rows that it passes have their reading on the run's clock: steps are taken off a time, wraps
 * are added to an index, and a wild reading is NaN. Rows whose place cannot be known are taken out
 * of the queue. */
#pragma once

#include "base/incidents.h"
#include "stream/dsp/clock_jump.h"
#include "stream/dsp/row_queue.h"

/* Why rows are being taken out. */
enum clock_loss {
    LOSS_NONE,
    LOSS_STUCK,   /* the readings are missing, or do not advance */
    LOSS_ERRATIC, /* they do not agree with each other */
    LOSS_JUMPED,  /* they have jumped, and nothing explains that */
    LOSS_OFF_RING /* they do not fit where the other nodes are */
};

struct clock_guard {
    struct clock_facts facts;
    bool has_begun; /* the run's start and the scatter of the readings are known */
    double zero;    /* the reading of the run's first row */

    /* Of the rows that were passed. Readings are on the run's clock. */
    double offset;    /* seconds that are taken off each time */
    double latest;    /* the reading that the last had or should have had; NaN before the first */
    double edges[2];  /* that reading by the earliest time of the present, and the previous, rows */
    size_t edge_rows; /* in the present of those */
    double highest, stuck_rows; /* the highest reading, and the rows since */
    struct pace pace;
    double late_since; /* from when they have all come much later than that; or NaN */

    struct clock_jump jump;
    size_t held;          /* rows of the jump that are in the queue, after the vetted ones */
    double dropped;       /* rows since the last that was passed */
    double last_arrival;  /* of any row */
    double new_writer_at; /* when the source last changed its writer */

    struct pace ring; /* of the other nodes, in seconds on the run's clock */
    bool needs_ring;  /* no row is passed until the readings fit that */
    bool is_joining;  /* and the ring has not said where it is, so vetted rows must wait too */

    enum clock_loss loss;
    uint64_t steps; /* of the clock, with losses and wild readings */
    uint64_t wild;  /* readings, or short runs of them, that were ignored */
};

struct clock_guard clock_guard_create(enum clock_kind kind, double rate, double period);
/* What an index grows by for each sample, which is 1 until this is called. */
void clock_guard_set_step(struct clock_guard *guard, double step);
/* `scatter` is the seconds by which times may be off their line, or 0 if by less than a sample.
 * `patience` is as in struct clock_facts. */
void clock_guard_begin(struct clock_guard *guard, const struct row_queue *queue, double zero,
                       double scatter, double patience);
/* Says that the source had no part in choosing the run's start, so its clock may be another. */
void clock_guard_join(struct clock_guard *guard);
/* The other nodes had got to this row of the run by `now`. */
void clock_guard_note_ring(struct clock_guard *guard, struct row_queue *queue, double row,
                           double now);
/* Vets what it can of the queue. `last` says that no more rows will come. */
void clock_guard_vet(struct clock_guard *guard, struct row_queue *queue, bool last);

/* Seconds by which the rows that are passed come later than the other nodes', if that is more than
 * those wait; or else 0. */
double clock_guard_seconds_behind(const struct clock_guard *guard);
/* Says why the source is out, if it has a `loss`. */
void clock_guard_explain(const struct clock_guard *guard, const char *name, struct error *reason);
