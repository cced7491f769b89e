/* With `run.latency` the host reads slices, and learning needs whole batches. This joins the slices
 * of one batch, which the host holds until that batch is released, or those of a step that catches
 * up. */
#pragma once

#include "ring/core/environment.h"
#include "stream/describe/slicing.h"

/* A zeroed one is empty. */
struct whole_batch {
    struct batch batch;
    bool is_joined; /* `batch` holds the slices from its index up to `end` */
    uint64_t end;
};

void whole_batch_reset(struct whole_batch *whole);
void whole_batch_free(struct whole_batch *whole);

/* The slices from `first` up to `end`, or NULL unless the host has all. It lasts until another is
 * asked for. */
const struct batch *whole_batch_get(struct whole_batch *whole, const struct ring_host *host,
                                    struct slicing slicing, uint64_t first, uint64_t end,
                                    bool overdue);
