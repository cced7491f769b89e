/* The annotations of EDF+ and BDF+, as classes of samples. */
#pragma once

#include "stream/formats/format.h"

struct annotation {
    double onset, end; /* seconds; without a duration, the end is the next one's onset */
    size_t label;      /* 1, 2, or 0 for any other text */
};

struct annotations {
    const struct selector *classes;
    struct annotation *list;
    size_t count, capacity;
    size_t first; /* those before it are over */
    bool sorted;
};

/* The time at which a record begins, from its first annotation signal. */
bool annotations_record_onset(struct span signal, double *onset);

/* Adds those of one annotation signal of one record. */
void annotations_add(struct arena *arena, struct annotations *annotations, struct span signal);

/* Fills a column for samples from `first` on, where sample i is at i / rate seconds after `start`.
 * Later calls must be for later samples. */
void annotations_label(struct annotations *annotations, double start, double rate, uint64_t first,
                       struct matrix column);
