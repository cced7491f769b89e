#include "stream/dsp/row_queue.h"

#include <assert.h>
#include <math.h>
#include <string.h>

struct row_queue row_queue_create(struct arena *arena, size_t columns, double rate, size_t stages)
{
    size_t window = (size_t)fmin(fmax(rate, 2 * PROBE_ROWS), MAX_WINDOW);
    size_t lookahead = 2 * window + 256, rows = stages * lookahead;
    return (struct row_queue){.rows = matrix_zeros(arena, rows, columns),
                              .arrivals = arena_take(arena, rows, sizeof(double)),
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
    close_up(queue, 0, queue->next);
    queue->next = 0;
    return matrix_rows(queue->rows, queue->count, queue->rows.rows - queue->count);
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
