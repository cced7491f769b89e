/* Turns a column of labels into classes: 1, 2, or 0 for a row that is in neither. */
#pragma once

#include "math/samples.h"
#include "stream/describe/spec.h"

/* Returns the classes as doubles in `room`. `classes` gives the two labels, which must be numbers;
 * NULL stands for 1 and 2. `full_scale` is what the source divided its integers by, or 0. */
struct samples labels_classify(struct samples labels, const struct selector *classes,
                               double full_scale, struct buffer *room);
