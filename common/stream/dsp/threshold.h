/* Makes classes from a signal, for labels with `above`. A row is in class 1 if the pre-filtered
 * signal exceeds that level in it, or within `widen` rows to either side, and else in class 2. A
 * row that lacks a value, or in which the pre-filters are settling, is in neither. */
#pragma once

#include "stream/describe/census.h"
#include "stream/dsp/conditioner.h"

struct threshold {
    double above;
    size_t widen;                /* rows */
    struct label_census *census; /* or NULL */
    struct conditioner conditioner;
    struct batch work; /* the newest rows, which the conditioner works on */

    struct buffer classes; /* a byte for each row that has been added and not yet taken */
    uint64_t rows_below;   /* since the signal last exceeded the level, or since its start */
    size_t rows_to_widen;  /* coming rows that are in class 1 whatever their value */
};

struct threshold threshold_create(struct arena *arena, const struct stage_settings *settings,
                                  double above, size_t widen, struct label_census *census);
/* Takes a zeroed threshold too. */
void threshold_free(struct threshold *threshold);

/* Returns the classes of the first `rows` rows of `signal`, as doubles in `room`. The signal has
 * one channel, and `widen` more rows, unless it ends before. The next call's signal begins with
 * those. */
struct samples threshold_classify(struct threshold *threshold, struct samples signal, size_t rows,
                                  struct joints joints, struct buffer *room);

/* Counts rows of a gap that are left out. Any rows that were looked ahead at are of that gap. */
void threshold_skip(struct threshold *threshold, uint64_t rows);
