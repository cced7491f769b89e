/* Turns a column of labels into classes: 1, 2, or 0 for a row that is in neither. */
#pragma once

#include "math/samples.h"
#include "stream/describe/census.h"
#include "stream/describe/spec.h"

/* Writes the classes to `result`, which has the labels' shape. `classes` gives the two labels,
 * which must be numbers; NULL stands for 1 and 2. `full_scale` is what the source divided its
 * integers by, or 0. `census` may be NULL. */
void labels_classify(struct samples labels, const struct selector *classes, double full_scale,
                     struct label_census *census, struct samples result);
