/* Turns the numbers that a stream lists under `missing` into NaN. A marker holds only for the
 * channels of its own stream, although several streams may be read from one source. */
#pragma once

#include "base/arena.h"
#include "math/samples.h"
#include "stream/describe/spec.h"

/* The markers of one stream, and where its channels are among the columns that are read. */
struct markers {
    size_t first_column, columns;
    const double *values; /* as the source stores them, before any division by its full scale */
    size_t count;
};

/* Takes those of the spec's markers that are numbers. The text reader deals with the words. */
struct markers markers_of(struct arena *arena, const struct stream_spec *spec, size_t first_column,
                          size_t columns);
/* `full_scale` is what the source divided its integers by, or 0. */
void markers_blank(struct markers markers, struct samples rows, double full_scale);
