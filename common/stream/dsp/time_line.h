/* The evenly spaced times that a source's rows should have, and how its own scatter about them. */
#pragma once

#include <stdbool.h>

#include "base/error.h"
#include "stream/dsp/row_queue.h"

enum scatter {
    SCATTER_TIGHT,  /* by less than a sample */
    SCATTER_JITTER, /* to both sides, so the line runs through their middle */
    SCATTER_BURSTS  /* rows were stamped on arrival, so the line is their lower envelope */
};

/* Errors of times are in samples, and positive is late. */
struct time_line {
    double rate;    /* Hz */
    double start;   /* seconds at the source's first row, if no sample had slipped */
    double rows;    /* located so far, which are those before the queue's next */
    double slipped; /* the sum of the gaps so far, less the rows dropped */

    enum scatter scatter;
    double low, high;    /* the range of the first times' errors */
    double burst_jitter; /* how late the last row of a burst commonly is */
};

/* The error of the time of a row of the queue, or NaN if it has none. */
static inline double time_line_error(const struct time_line *line, const struct row_queue *queue,
                                     size_t row)
{
    return (row_queue_clock(queue, row) - line->start) * line->rate -
           (line->rows + (double)(row - queue->next)) - line->slipped;
}

/* Lays the line through the first vetted rows, of which the first must have a time. Sets `fitted`
 * unless more rows must come; `last` says that none will. Fails if the rate cannot be right. */
enum status time_line_fit(struct time_line *line, const struct row_queue *queue, const char *name,
                          bool last, bool *fitted, struct error *error);
