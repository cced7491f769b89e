/* Turns what a `time` or `index` column says of each batch into a smooth clock line. */
#pragma once

#include <stdbool.h>

#include "stream/dsp/clock_line.h"

struct clock_fit {
    double rate;                                  /* Hz */
    struct clock_line line;                       /* the best so far; zero before the first point */
    double weight, row, lead, spread, covariance; /* moments of the points so far */
};

struct clock_fit clock_fit_create(double rate);
/* Takes a batch's `clock_lead`, which is the mean over `rows` rows from the node's own row `first`.
 */
void clock_fit_add(struct clock_fit *fit, double first, double rows, double lead);
