/* Finds the gaps in a column of times, and the samples that must slip where its clock drifts. */
#pragma once

#include "stream/dsp/rate_meter.h"
#include "stream/dsp/time_line.h"

/* Errors of times are in samples, and positive is late. */
struct time_locator {
    struct time_line line;
    bool live;        /* rows should not be held back for long, since other nodes wait for them */
    bool keeps_drift; /* drift must be told from gaps, so it is followed even in a recording */

    double level;       /* the error that a row on time has at present, because of drift */
    double drift_slips; /* the part of the line's slipped samples that made up for drift */
    double creep;       /* with `keeps_drift`: by how much the level has lately moved in a row */
    struct rate_meter meter;
    double drift_sum, drift_rows; /* the errors of this window so far, and their number */

    /* For bursts. x counts rows, and y is an error plus `drift_slips`. */
    struct envelope envelope;
    double slope;        /* of that */
    bool has_slope;      /* it has been measured */
    struct point lowest; /* of the present stretch of rows */
    double stretch_ends; /* the x at which that does */
    double previous;     /* how far the row before was from the level */
    double too_early;    /* the least y of the stretch before, if far below the level; or NaN */
};

/* What comes before a row. */
struct time_slip {
    bool known;      /* or else more rows must come first */
    double samples;  /* that are missing; or if negative, that are one too many */
    double drift;    /* the part of `samples` that cannot be told from drift, if that is followed */
    double fraction; /* samples by which the row lies after its place, once those have slipped */
    double drift_ppm; /* if not 0, drift has shown: positive where samples come too slowly */
};

struct time_locator time_locator_create(double rate, bool live, bool keeps_drift);
/* Once the line is fitted: takes the time of the run's first row. Returns the row of the run that
 * the source's first row is. */
double time_locator_begin(struct time_locator *locator, double origin);
/* Locates the queue's next row, which must be done with before the next call if the result is
 * known. `last` says that no rows follow the vetted ones. */
struct time_slip time_locate(struct time_locator *locator, const struct row_queue *queue,
                             bool last);
