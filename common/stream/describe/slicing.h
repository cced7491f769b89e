/* With `run.latency` a batch is read, and its output computed, in several slices. Learning still
 * waits for the whole batch. Without it, a batch is one slice.
 *
 * A batch need not be a multiple of the number of slices, so their lengths may differ by one row.
 * Slices are numbered through the whole run: batch b has those from b * per_batch on. */
#pragma once

#include <math.h>
#include <stddef.h>
#include <stdint.h>

struct slicing {
    size_t batch;     /* rows; or BATCH_ALL, which is always one slice */
    size_t per_batch; /* at least 1 */
};

/* The fewest slices that each last no longer than `latency` seconds, or are single rows. */
static inline struct slicing slicing_of(size_t batch, double latency, double rate)
{
    double longest = fmax(floor(latency * rate + 1e-9), 1);
    if (latency <= 0 || rate <= 0 || longest >= (double)batch)
        return (struct slicing){batch, 1};
    return (struct slicing){batch, (size_t)ceil((double)batch / longest)};
}

/* The number of the slice's first sample, counted from the run's start. */
static inline uint64_t slicing_first_sample(struct slicing slicing, uint64_t slice)
{
    uint64_t batch = slice / slicing.per_batch, within = slice % slicing.per_batch;
    return batch * slicing.batch + within * slicing.batch / slicing.per_batch;
}

/* The rows of a full slice. */
static inline size_t slicing_rows(struct slicing slicing, uint64_t slice)
{
    return (size_t)(slicing_first_sample(slicing, slice + 1) -
                    slicing_first_sample(slicing, slice));
}

/* The number of the slice that holds a sample of the run. */
static inline uint64_t slicing_slice_at(struct slicing slicing, uint64_t sample)
{
    uint64_t within = sample % slicing.batch;
    return sample / slicing.batch * slicing.per_batch +
           ((within + 1) * slicing.per_batch - 1) / slicing.batch;
}
