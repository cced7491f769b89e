/* The rows of a source with a clock, from when they are read until they have a place in the run.
 *
 *   0        next              vetted           count
 *   | done   | to be placed    | to be vetted   | free
 */
#pragma once

#include <stdbool.h>

#include "math/matrix.h"

/* The first rows, on which a clock is checked. If their times agree to within a sample, the stream
 * has no jitter to speak of, and need not wait for a whole window. */
#define PROBE_ROWS ((size_t)16)
#define MAX_WINDOW 4096
/* In rows. A longer gap is taken for a broken clock, and not filled. */
#define MAX_GAP 0x1p28

struct row_queue {
    struct matrix rows; /* with the clock in the last column */
    double *arrivals;   /* for each row, the monotonic seconds by which it had come; or NaN */
    size_t next, vetted, count;
    size_t usual_rows; /* that it takes in, unless it has been extended */
    size_t window;     /* about a second of rows, over which a clock is judged */
    size_t lookahead;  /* the most rows that one stage may hold back */
};

/* `rate` is in Hz, or 0. `stages` is how many stages may hold back rows at once. */
struct row_queue row_queue_create(struct arena *arena, size_t columns, double rate, size_t stages);

/* Forgets the rows that are done, and gives the free ones. */
struct matrix row_queue_room(struct row_queue *queue);
/* Says how many of those were filled, and when. */
void row_queue_add(struct row_queue *queue, size_t rows, double now);
/* Lets the queue take in more rows, until they begin to be placed. Returns false if it is at its
 * limit. */
bool row_queue_extend(struct row_queue *queue, struct arena *arena);
/* Takes rows out of those that are not done. They must be all vetted or all not. */
void row_queue_remove(struct row_queue *queue, size_t first, size_t rows);

static inline double row_queue_clock(const struct row_queue *queue, size_t row)
{
    return AT(queue->rows, row, queue->rows.cols - 1);
}

static inline void row_queue_set_clock(struct row_queue *queue, size_t row, double value)
{
    AT(queue->rows, row, queue->rows.cols - 1) = value;
}
