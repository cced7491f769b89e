/* Turns the annotations of EDF+ and BDF+, which are texts with an onset and a duration, into a
 * class for each sample. */
#pragma once

#include "stream/formats/codec.h"

/* What an annotation of neither class does to a class without a duration that is under way. */
enum annotation_effect {
    ANNOTATION_ENDS,    /* it is of a class, or marks another state such as rest */
    ANNOTATION_IS_NOTE, /* the class goes on */
    ANNOTATION_UNCLEAR, /* its text does not tell */
};

struct annotation {
    double onset, end; /* seconds; without a duration, the end is where another one ends it */
    size_t label;      /* 1, 2, or 0 for any other text */
    bool has_duration;
    bool is_unique; /* the recording is known to have its text only once */
    enum annotation_effect effect;
    char text[CENSUS_LABEL_BYTES]; /* or its start, if it is longer */
};

struct annotations {
    const struct selector *classes; /* the texts that mean class 1 and 2 */
    const struct selector *until;   /* the other texts that end a class; or NULL to guess them */
    size_t until_count;
    struct label_census *census; /* is told of every annotation, unless it is NULL */
    bool is_complete;            /* all are added before the first sample is labelled */

    struct annotation *list;
    size_t count, capacity;
    size_t first; /* the annotations before this one have ended */
    bool sorted;  /* by onset, and with their ends filled in */

    bool has_guessed;        /* whether an unclear annotation ends a class */
    struct annotation guess; /* the first for which it has */
    bool has_told_guess;
};

/* Reads the second at which a record begins from its first annotation signal, if that has one. */
bool annotations_record_onset(struct span signal, double *onset);

/* Takes the classes and `until` from the stream of labels, which may be NULL if there is none. */
void annotations_prepare(struct annotations *annotations, const struct stream_spec *labels,
                         struct label_census *census, bool is_complete);

/* Adds the annotations of one annotation signal of one record. */
void annotations_add(struct arena *arena, struct annotations *annotations, struct span signal);

/* Fills a column with the classes of the samples from `first` on, where sample i is at i / rate
 * seconds after `start`. Later calls must be for later samples. */
void annotations_label(struct annotations *annotations, double start, double rate, uint64_t first,
                       struct matrix column);

/* Gives a warning, once, if labelling has had to guess whether an annotation ends a class. Returns
 * whether it did. `name` is the source's. */
bool annotations_take_guess(struct annotations *annotations, const char *name,
                            struct error *warning);
