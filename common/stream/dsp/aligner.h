/* Puts a source's rows in step with the run, by their last column: a sample index or a time. Rows
 * before the run's start are dropped, and a gap becomes rows of NaN. Nothing is resampled. Where
 * the clock drifts, single rows slip in the same way, unless the drift is to be kept.
 *
 * Rows wait in the aligner's queue, which `aligner_room` and `aligner_add` fill. First
 * `aligner_find_start` reads the source's start from them. Once all nodes have agreed on the run's
 * start, `aligner_set_origin` takes it, and `aligner_place` moves rows out.
 *
 * It reads no clock. Where it is given monotonic times, they are seconds.
 *
 * A zeroed aligner, as a track without a clock has, knows of no gap and has no notice. */
#pragma once

#include "stream/dsp/clock_guard.h"
#include "stream/dsp/index_locator.h"
#include "stream/dsp/time_locator.h"

/* What is done about a clock that drifts against the run's. */
enum drift_handling {
    DRIFT_SLIPS,  /* a row is dropped, or one of NaN put in, whenever that is needed */
    DRIFT_KEPT,   /* no row slips, so the rows that are given out drift against the run's */
    DRIFT_FOLLOWS /* rows slip to keep in step with a source whose drift is kept */
};

struct aligner_settings {
    enum clock_kind kind;
    const char *name; /* of the source, for messages */
    double rate;      /* Hz; needed for a time, and in a live run */
    double period;    /* the stream's `wrap`, or 0 to detect it */
    double step;      /* the stream's `step`, or 0 to detect it */
    double time_unit; /* seconds in one unit of a time, or 0 to detect it */
    bool live;        /* no fault of the clock is a failure, once the start is found */
    bool timed;       /* it is live, and the times at which rows are added mean something */
    enum drift_handling drift;
};

/* Counts of rows are doubles, because they come from a clock column and may be negative. */
struct aligner {
    struct aligner_settings settings;
    struct arena *arena; /* of the queue */
    struct row_queue queue;
    double per_second;          /* units of a time in a second, or 0 while that is not known */
    struct clock_guard guard;   /* in a live run */
    struct index_locator index; /* unless the guard has made the index a row's number already */
    struct time_locator time;

    bool has_start;
    double start;      /* the clock of the source's first row */
    double taken;      /* rows of the source that were placed or dropped so far */
    double placed;     /* rows of the run that were given out or skipped so far */
    double shift;      /* row i of the source is row i + shift of the run */
    bool next_located; /* `shift` already allows for any gap before the queue's next row */
    double early_rows; /* that the source had before the run's start */
    double unwanted;   /* the run has gone past the rows before this; a gap among them is real */

    /* Unless drift slips, row n as it is given out is row n + withheld of the run. `placed`,
     * `unwanted` and all rows that callers name are counted as they are given out. */
    double withheld;   /* the sum of the slips that were not made */
    double fraction;   /* samples by which the located row's time is after its row of the run */
    double calm_until; /* the `taken` before which a slip of an index is too soon to be drift */

    double repeats; /* rows with new samples under the index of the row before */
    double
        previous_sum; /* of the samples of the row before, which tells a row that is sent twice */

    struct error notice; /* a warning, if it has a text; only the first is kept */
};

/* `columns` includes the clock's. The arena must outlive the aligner. */
struct aligner aligner_create(struct arena *arena, struct aligner_settings settings,
                              size_t columns);

/* The free rows of the queue. `aligner_add` then says how many of them were filled, and when. */
struct matrix aligner_room(struct aligner *aligner);
void aligner_add(struct aligner *aligner, size_t rows, double now);
bool aligner_is_full(const struct aligner *aligner);
/* The rows that are added from now on may be from another writer. */
void aligner_note_new_writer(struct aligner *aligner, double now);

/* For a source that may have been entered in the middle of a row: fails unless its first indices
 * count samples. `enough` says whether there were the rows to tell. */
enum status aligner_check_index(const struct aligner *aligner, bool *enough, struct error *error);
/* Sets `has_start` and `start`, unless more rows must come first. `last` says that none will. */
enum status aligner_find_start(struct aligner *aligner, bool last, struct error *error);
/* Before `aligner_set_origin`: takes the least step that any index of the run has. An index with a
 * larger one lacks the samples in between. */
void aligner_set_step(struct aligner *aligner, double step);
/* Takes the clock of the run's first sample, and the period that any node gave, or 0. `patience`
 * is the seconds by which a live node may be behind the others and still take part. */
void aligner_set_origin(struct aligner *aligner, double origin, double period, double patience);
/* Fills rows of `to` from `*filled` on, without the clock's column. `last` says that no rows follow
 * those in the queue. A failure drops the queue. With DRIFT_KEPT, `to` does have that column, which
 * gets each row's lead: the samples by which its clock puts it after its number; or NaN in a gap.
 */
enum status aligner_place(struct aligner *aligner, bool last, struct matrix to, size_t *filled,
                          struct error *error);
/* With DRIFT_FOLLOWS: keeps the rows from now on in step with those that `leader` gives out. */
void aligner_follow(struct aligner *aligner, const struct aligner *leader);
/* In a live run: turns the rows of the queue into a gap, as they cannot be used. */
void aligner_discard(struct aligner *aligner);

/* After `aligner_set_origin`: the run began without this source. If it is timed, it then gives no
 * row until its clock is seen to agree with where the other nodes are. */
void aligner_join(struct aligner *aligner);
/* The other nodes had got to this row of the run by `now`. */
void aligner_note_ring(struct aligner *aligner, double row, double now);

/* Nobody wants the rows of the run before this one. */
void aligner_pass(struct aligner *aligner, double row);
/* How many rows of NaN come next that nobody wants, short of the gap's last `spared`. Of a timed
 * source, nobody wants any of a long gap. */
double aligner_unwanted_gap(const struct aligner *aligner, size_t spared);
/* Leaves out that many rows of NaN, or fewer. */
void aligner_skip(struct aligner *aligner, double rows);

/* Whether the source has lost its place, and so gives no rows. */
bool aligner_is_out(const struct aligner *aligner);
/* Whether its clock keeps the node out of the run at present. If so, says how. */
bool aligner_explain_absence(const struct aligner *aligner, struct error *reason);
