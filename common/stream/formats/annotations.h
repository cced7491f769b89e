/* Turns the annotations of EDF+ and BDF+, which are texts with an onset and a duration, into a
 * class for each sample. */
#pragma once

#include "stream/formats/codec.h"

struct annotation {
    double onset, end; /* seconds; without a duration, the end is the next one's onset */
    size_t label;      /* 1, 2, or 0 for any other text */
};

struct annotations {
    const struct selector *classes; /* the texts that mean class 1 and 2 */
    struct label_census *census;    /* is told of every annotation, unless it is NULL */
    struct annotation *list;
    size_t count, capacity;
    size_t first; /* the annotations before this one have ended */
    bool sorted;  /* by onset, and with their ends filled in */
};

/* Reads the second at which a record begins from its first annotation signal, if that has one. */
bool annotations_record_onset(struct span signal, double *onset);

/* Adds the annotations of one annotation signal of one record. */
void annotations_add(struct arena *arena, struct annotations *annotations, struct span signal);

/* Fills a column with the classes of the samples from `first` on, where sample i is at i / rate
 * seconds after `start`. Later calls must be for later samples. */
void annotations_label(struct annotations *annotations, double start, double rate, uint64_t first,
                       struct matrix column);
