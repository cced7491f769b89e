/* Finds the sample rate from a column of times. */
#pragma once

#include "init/columns.h"

struct time_column {
    size_t pick;        /* its place in the layout */
    double rate;        /* in Hz, rounded to a usual rate if it is near one; 0 for no time column */
    double measured;    /* the rate before that rounding */
    const char *unit;   /* as `time_unit` takes it */
    double first, last; /* seconds: its first time, and the last that was read */
};

/* Tries one column, which may hold numbers or ISO 8601. `name` is NULL unless it says that the
 * column is a clock; then nothing that could be a counter is accepted. */
struct time_column time_column_try(const struct stream_spec *spec, size_t pick, const char *name);

/* The sample rates of common devices, in Hz and the likeliest first. The list ends in 0. */
extern const double usual_rates[];
