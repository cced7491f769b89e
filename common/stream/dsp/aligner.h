/* Puts a source's rows in step with the run, by their last column: a sample index or a time. Rows
 * before the run's start are dropped, and a gap becomes rows of NaN. Nothing is resampled.
 *
 * Rows wait in the aligner's queue, which `aligner_room` and `aligner_add` fill. First
 * `aligner_find_start` reads the source's start from them. Once all nodes have agreed on the run's
 * start, `aligner_set_origin` takes it, and `aligner_place` moves rows out.
 *
 * A zeroed aligner, as a track without a clock has, knows of no gap and has no notice. */
#pragma once

#include "base/error.h"
#include "math/matrix.h"
#include "stream/describe/spec.h"

/* Counts of rows are doubles, because they come from a clock column and may be negative. */
struct aligner {
    enum clock_kind kind;
    const char *name; /* of the source, for messages */
    double rate;      /* Hz; needed only for a time */
    double period;    /* at which an index wraps, or 0 while that is not known */

    struct matrix queue; /* rows of the source, with the clock in the last column */
    size_t count;        /* rows in the queue */
    size_t next;         /* the first of them that is neither placed nor dropped */
    size_t window;       /* rows for which a time must stay off before that is taken for a gap */

    bool has_start;
    double start;      /* the clock of the source's first row */
    double taken;      /* rows of the source that were placed or dropped so far */
    double placed;     /* rows of the run that were given out or skipped so far */
    double shift;      /* row i of the source is row i + shift of the run */
    bool next_located; /* `shift` already allows for any gap before the row `next` */
    double early_rows; /* that the source had before the run's start */
    double unwanted;   /* the run has gone past the rows before this; a gap among them is real */

    double latest_index; /* of the last row that was located */

    /* For a time. All are in samples, and positive is late. */
    double slipped;                 /* the sum of the gaps so far, less the rows dropped */
    double jitter_low, jitter_high; /* the range of the first times' errors about their median */
    double drift_sum, drift_rows;   /* the errors of this window so far, and their number */

    struct error notice; /* a warning, if it has a text; only the first is kept */
};

/* `columns` includes the clock's. `period` is the stream's `wrap`, or 0 to detect it. */
struct aligner aligner_create(struct arena *arena, enum clock_kind kind, const char *name,
                              size_t columns, double rate, double period);

/* The free rows of the queue. `aligner_add` then says how many of them were filled. */
struct matrix aligner_room(struct aligner *aligner);
void aligner_add(struct aligner *aligner, size_t rows);
bool aligner_is_full(const struct aligner *aligner);

/* For a source that may have been entered in the middle of a row: fails unless its first indices
 * count samples. `enough` says whether there were the rows to tell. */
enum status aligner_check_index(const struct aligner *aligner, bool *enough, struct error *error);
/* Sets `has_start` and `start`, unless more rows must come first. `last` says that none will. */
enum status aligner_find_start(struct aligner *aligner, bool last, struct error *error);
/* Takes the clock of the run's first sample, and the period that any node gave, or 0. */
void aligner_set_origin(struct aligner *aligner, double origin, double period);
/* Fills rows of `to` from `*filled` on, without the clock's column. `last` says that no rows follow
 * those in the queue. A failure drops the queue. */
enum status aligner_place(struct aligner *aligner, bool last, struct matrix to, size_t *filled,
                          struct error *error);

/* Nobody wants the rows of the run before this one. */
void aligner_pass(struct aligner *aligner, double row);
/* How many rows of NaN come next that nobody wants, short of the gap's last `spared`. */
double aligner_unwanted_gap(const struct aligner *aligner, size_t spared);
/* Leaves out that many rows of NaN, or fewer. */
void aligner_skip(struct aligner *aligner, double rows);
