/* Turns what a `time` or `index` column says of each batch into a smooth clock line. */
#pragma once

#include <stdbool.h>

#include "stream/dsp/clock_line.h"

/* Both are in samples. */
struct clock_point {
    double row;  /* the node's own */
    double lead; /* by which its clock puts that row after its number */
};

struct clock_fit {
    double rate;            /* Hz */
    struct clock_line line; /* the best so far; zero before the first point */

    /* Sums over the points, in which each counts for its rows, and old ones fade. */
    double weight;             /* of those since the lead last jumped */
    struct clock_point mean;   /* of those too */
    double spread, covariance; /* of rows with rows, and with leads, about their own mean */
    double gain;               /* samples of lead for each row, which follows from those two */

    double noise;        /* the variance of one point's lead, in samples squared */
    double noise_weight; /* the rows that it was measured on */

    struct clock_point latest;  /* that was taken */
    struct clock_point suspect; /* the point before, if it was held back; else its row is NaN */
    double end;                 /* the row after the last that had a lead */
};

struct clock_fit clock_fit_create(double rate);
/* Takes a batch's `clock_lead`, which is the mean over `rows` rows from the node's own row `first`.
 * A lead of NaN is ignored, as are rows that it has had before. */
void clock_fit_add(struct clock_fit *fit, double first, double rows, double lead);
