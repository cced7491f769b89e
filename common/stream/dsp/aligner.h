/* Places a source's rows by their last column, an index or a time. Rows before the run's start are
 * dropped, and a gap becomes rows of NaN. */
#pragma once

#include "base/error.h"
#include "math/matrix.h"
#include "stream/spec.h"

struct aligner {
    enum clock_kind kind;
    const char *name; /* of the source, for messages */
    double rate;      /* needed for a time */
    double period;    /* of an index that wraps, or 0 while it has not */

    struct matrix rows; /* decode into these, from `count` on */
    size_t count, next; /* those before `next` have been placed */
    size_t window;      /* rows for which a time must stay off before that is believed */

    bool has_start;
    double start;         /* the clock of the first row */
    double taken, placed; /* rows of the source, and of the run, so far */
    double shift;         /* from the one to the other */
    double skipped;       /* rows that were before the run's start */
    double unwanted;      /* rows of the run that it has gone past; any gap among those is real */

    double latest;                /* of an index */
    double slipped, low, high;    /* of a time: the gaps so far, and the range of its jitter */
    double drift_sum, drift_rows; /* of its errors in this window */
    bool judged;                  /* the next row's place is in `shift` */

    struct error notice; /* if it has a text; the first is kept */
};

/* `columns` counts the clock's. */
struct aligner aligner_create(struct arena *arena, enum clock_kind kind, const char *name,
                              size_t columns, double rate, double period);

/* In both, `last` says that no rows follow these. The first sets `has_start` once it can. */
enum status aligner_find_start(struct aligner *aligner, bool last, struct error *error);
enum status aligner_place(struct aligner *aligner, bool last, struct matrix to, size_t *filled,
                          struct error *error);

/* Before both, for frames that may have been entered in the middle: fails unless their first
 * indices count samples. `enough` says whether it had the rows to tell. */
enum status aligner_rehearse(const struct aligner *aligner, bool *enough, struct error *error);

/* Between them: the clock of the run's first sample. */
void aligner_set_origin(struct aligner *aligner, double origin);
/* The rows of NaN that come next and that nobody wants, short of the gap's last `spared`; and
 * leaving out some of them. */
double aligner_unwanted_gap(const struct aligner *aligner, size_t spared);
void aligner_skip(struct aligner *aligner, double rows);
/* Makes room, before more rows are decoded. */
void aligner_compact(struct aligner *aligner);
