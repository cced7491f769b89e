/* Tells whether a column of times is in seconds, milliseconds, microseconds or nanoseconds. */
#pragma once

#include <stdbool.h>

#include "base/error.h"
#include "stream/dsp/row_queue.h"

/* Looks at the first rows of the queue. Sets `per_second` to the units in a second, or leaves it
 * alone if more rows must come; `last` says that none will. Fails if two units fit. */
enum status time_unit_detect(const struct row_queue *queue, const char *name, double rate,
                             bool last, double *per_second, struct error *error);
