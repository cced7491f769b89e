#include "stream/dsp/row_queue.h"

#include <assert.h>
#include <math.h>
#include <string.h>

#include "base/bounds.h"

/* The limits of an extended queue: two periods of a 16-bit counter, if the rows are narrow. */
#define MOST_ROWS ((size_t)1 << 17)
#define MOST_BYTES (32 * MIB)

struct row_queue row_queue_create(struct arena *arena, size_t columns, double rate, size_t stages)
{
    size_t window = (size_t)fmin(fmax(rate, 2 * PROBE_ROWS), MAX_WINDOW);
    size_t lookahead = 2 * window + 256, rows = stages * lookahead;
    return (struct row_queue){.rows = matrix_zeros(arena, rows, columns),
                              .arrivals = arena_take(arena, rows, sizeof(double)),
                              .usual_rows = rows,
                              .window = window,
                              .lookahead = lookahead};
}

static void close_up(struct row_queue *queue, size_t first, size_t rows)
{
    size_t later = queue->count - first - rows;
    if (rows == 0)
        return;
    matrix_copy(matrix_rows(queue->rows, first, later),
                matrix_rows(queue->rows, first + rows, later));
    memmove(queue->arrivals + first, queue->arrivals + first + rows, later * sizeof(double));
    queue->count -= rows;
    queue->vetted -= first < queue->vetted ? rows : 0;
}

struct matrix row_queue_room(struct row_queue *queue)
{
    /* An extended queue first drains, so that its many rows are not moved again and again. */
    if (queue->next > 0 && queue->count - queue->next >= queue->usual_rows) {
        queue->rows.rows = queue->count;
    } else if (queue->next > 0) {
        close_up(queue, 0, queue->next);
        queue->next = 0;
        queue->rows.rows = queue->usual_rows;
    }
    return matrix_rows(queue->rows, queue->count, queue->rows.rows - queue->count);
}

bool row_queue_extend(struct row_queue *queue, struct arena *arena)
{
    close_up(queue, 0, queue->next);
    queue->next = 0;
    size_t rows = min_size(min_size(2 * queue->rows.rows, MOST_ROWS),
                           MOST_BYTES / sizeof(double) / queue->rows.cols);
    if (rows > queue->rows.rows) {
        struct matrix larger = matrix_zeros(arena, rows, queue->rows.cols);
        double *arrivals = arena_take(arena, rows, sizeof *arrivals);
        matrix_copy(matrix_rows(larger, 0, queue->count),
                    matrix_rows(queue->rows, 0, queue->count));
        queue->arrivals = memcpy(arrivals, queue->arrivals, queue->count * sizeof *arrivals);
        queue->rows = larger;
    }
    return queue->count < queue->rows.rows;
}

void row_queue_add(struct row_queue *queue, size_t rows, double now)
{
    assert(queue->count + rows <= queue->rows.rows);
    for (size_t i = 0; i < rows; i++)
        queue->arrivals[queue->count++] = now;
}

void row_queue_remove(struct row_queue *queue, size_t first, size_t rows)
{
    assert(queue->next <= first && first + rows <= queue->count);
    assert(first >= queue->vetted || first + rows <= queue->vetted);
    close_up(queue, first, rows);
}
