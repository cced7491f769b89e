#include "ring/data/whole_batch.h"

#include <assert.h>
#include <string.h>

void whole_batch_reset(struct whole_batch *whole)
{
    whole->is_joined = false;
}

void whole_batch_free(struct whole_batch *whole)
{
    batch_free(&whole->batch);
}

static void append(struct batch *batch, const struct batch *slice, size_t batch_rows)
{
    size_t rows = batch->rows + slice->rows;
    assert(rows <= batch_rows);
    for (enum role role = 0; role < ROLE_COUNT && slice->rows > 0; role++) {
        struct samples part = slice->streams[role];
        if (part.cols == 0)
            continue;
        batch->streams[role] = samples_in(&batch->decoded[role], rows, part.cols, part.precision);
        samples_copy(samples_rows(batch->streams[role], batch->rows, slice->rows), part);
    }
    if (slice->gaps && !batch->gaps)
        batch->gaps = memset(buffer_reserve(&batch->gap_room, batch_rows), 0, batch_rows);
    if (slice->gaps)
        memcpy(batch->gap_room.data + batch->rows, slice->gaps, slice->rows);
    for (enum role role = 0; role < ROLE_COUNT; role++) {
        const bool *left_out = slice->faults[role].left_out;
        if (slice->faults[role].has_outlier)
            batch->faults[role] = slice->faults[role];
        batch->faults[role].left_out = left_out;
    }
    batch->rows = rows;
    batch->fault = slice->fault;
    batch->warning = slice->warning;
}

const struct batch *whole_batch_get(struct whole_batch *whole, const struct ring_host *host,
                                    struct slicing slicing, uint64_t first, uint64_t end,
                                    bool overdue)
{
    struct batch *batch = &whole->batch;
    size_t rows =
        (size_t)(slicing_first_sample(slicing, end) - slicing_first_sample(slicing, first));
    if (whole->is_joined && batch->index == first && whole->end == end)
        return batch;
    /* Slices come in order, so nothing is copied until the last one is there. */
    if (!host->batch(host->context, end - 1, overdue))
        return NULL;
    whole->is_joined = false;
    batch->index = first;
    whole->end = end;
    batch->rows = 0;
    batch->gaps = NULL;
    memset(batch->faults, 0, sizeof batch->faults);
    memset(batch->streams, 0, sizeof batch->streams);
    for (uint64_t number = first; number < end; number++) {
        const struct batch *slice = host->batch(host->context, number, false);
        if (!slice)
            return NULL;
        append(batch, slice, rows);
        if (slice->rows < slicing_rows(slicing, number))
            break;
    }
    whole->is_joined = true;
    return batch;
}
