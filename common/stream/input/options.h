/* The run's settings as far as they concern reading, for the batcher and its parts. */
#pragma once

#include "stream/describe/census.h"
#include "stream/describe/prefilters.h"
#include "stream/dsp/stage.h"

struct batcher_options {
    const char *node; /* the node's name, for messages */
    size_t batch;     /* rows in a batch, or BATCH_ALL */
    double latency;   /* seconds, or 0: see stream/describe/slicing.h */
    size_t slices;    /* of each batch, if they are not to follow from the latency; or 0 */
    bool keeps_drift; /* no sample slips for a clock's drift, which each batch tells instead */
    struct prefilters prefilters;
    double rate;              /* Hz, for sources that state none; or 0 */
    double memory;            /* seconds, or 0 */
    bool live;                /* a FIFO outlasts its writers */
    enum precision precision; /* at which samples travel between nodes */
    size_t taps;              /* columns for each channel; 0 and 1 both mean no delays */

    /* For a live run, in which a pipe's clock is checked against when its rows arrive. */
    double (*now)(void); /* monotonic seconds; NULL if clocks are to be taken at their word */
    double patience; /* seconds, beyond a batch's own, for which the ring waits for a late batch */

    /* For inspecting the inputs instead of running on them. */
    bool raw_signals;            /* the pre-filters apply only to labels with `above` */
    struct label_census *census; /* is told what the labels hold, unless it is NULL */
};

/* `rate` is the one that all nodes have agreed on, or 0 before they have. */
static inline struct stage_settings stage_settings_of(const struct batcher_options *options,
                                                      enum role role, double rate)
{
    struct stage_settings settings = {.rate = rate,
                                      .is_screened = options->live,
                                      .memory = options->memory,
                                      .taps = options->taps};
    if (role == ROLE_LABELS || !options->raw_signals)
        settings.prefilters = options->prefilters;
    return settings;
}
