/* Finds the gaps in a column that counts samples, taking it at its word. */
#pragma once

#include "base/error.h"
#include "stream/dsp/row_queue.h"

struct index_locator {
    const char *name;       /* of the source, for messages */
    double step;            /* by which the index grows for each sample */
    double period;          /* at which the index wraps, or 0 while that is not known */
    bool found_period;      /* the period was not given, so later rows may yet disprove it */
    double latest;          /* the index of the last row that was located, or of the first row */
    double lowest, highest; /* of the rows that were located */
    double rows;            /* located so far */
    double blank_rows;      /* of those, the ones without an index since `latest` */
};

/* Whether counters commonly wrap at this period, so that one clean wrap is enough to believe it. */
bool index_period_is_usual(double period);

/* Call this before `index_locate` for a row of the queue. If the index falls there for the first
 * time, the rows after it are searched for the period. Returns false if more of them must come
 * first; `last` says that none will. */
bool index_seek_period(struct index_locator *locator, const struct row_queue *queue, size_t row,
                       bool last);

/* Gives the samples that are missing before the next row, whose index is `value`; or -1 if it
 * repeats the one before. Fails if the index does not count, or skips more than `longest_gap`. */
enum status index_locate(struct index_locator *locator, double value, double longest_gap,
                         double *gap, struct error *error);
