/* Finds the gaps in a column that counts samples, taking it at its word. */
#pragma once

#include "base/error.h"

struct index_locator {
    const char *name; /* of the source, for messages */
    double period;    /* at which the index wraps, or 0 while that is not known */
    double latest;    /* the index of the last row that was located, or of the first row */
    double rows;      /* located so far */
};

/* The period that explains a counter's fall: a power of ten or of two, or else 0. */
double index_period_of(double fall);

/* Gives the samples that are missing before the next row, whose index is `value`; or -1 if it
 * repeats the one before. Fails if the index does not count, or skips more than `longest_gap`. */
enum status index_locate(struct index_locator *locator, double value, double longest_gap,
                         double *gap, struct error *error);
