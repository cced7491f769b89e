/* Chooses the pre-filters that a montage's signals call for, by measuring what each leaves. */
#pragma once

#include "init/montage.h"

#define HARMONICS 8

struct prefilter_choice {
    struct prefilters filters;
    double rate; /* that they are for, in Hz; 0 if it is unknown and none is needed */
    bool rate_is_guessed;
    bool guessed_from_hum; /* at that rate, a line in the spectrum is at the mains frequency */
    double mains;          /* 50 or 60, or 0 if no hum was found */
    double harmonics[HARMONICS]; /* Hz, after aliasing: where its lines may be */
    size_t harmonic_count;

    /* Shares of the power, in whichever recording and view has the most. */
    double drift;   /* offset and drift, when the high-pass was chosen or found needless */
    double hum;     /* when the first notch was chosen */
    double notched; /* hum that the notches alone leave */
    double left;    /* hum that all the filters leave */
};

/* `wanted` has the filters that the task needs in any case, for the montage's rate. If it
 * `needs_rate` and the montage has none, one is guessed. */
struct prefilter_choice prefilter_choose(const struct montage *montage, struct prefilters wanted,
                                         bool needs_rate);
/* Appends the keys of `run` for all but a band-pass, which is the task's to explain. */
void prefilter_choice_put(struct buffer *text, const struct prefilter_choice *choice);
