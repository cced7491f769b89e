/* The step of an index: what it grows by from one sample to the next. */
#pragma once

#include <stdbool.h>

#include "stream/dsp/row_queue.h"

/* The step that the queue's first `probe` rows show, which is 1 unless they keep to another; or 0
 * if more rows must come first. `last` says that none will. */
double index_step_detect(const struct row_queue *queue, size_t probe, bool last);

/* How many steps make up a difference of two indices, or NaN if that is no whole number. */
double index_steps_in(double difference, double step);
