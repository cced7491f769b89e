/* The `problem` and `run` sections: the part of a configuration that `dasfctl start` sends. */
#pragma once

#include "config/section.h"
#include "math/samples.h"
#include "problem/problem.h"
#include "stream/describe/prefilters.h"

/* What the inputs and the budget settle for a kind in bands. All is 0 for any other kind. */
struct band_sizes {
    size_t frame;        /* samples */
    size_t directions;   /* the most signals that a node sends */
    bool has_turns;      /* the token's holder gets the others' signals, to learn from */
    size_t signal_bytes; /* the most that one frame of one signal may take; 0 without a budget */
};

struct settings {
    struct problem problem;
    size_t batch;     /* samples in a batch, or BATCH_ALL */
    double rate;      /* samples a second, or 0 if unknown */
    uint64_t reuse;   /* the most iterations on one batch */
    double tolerance; /* the stationarity at which a batch is left early; 0 for never */
    bool coded; /* samples travel quantised; `precision` then holds only for the outputs' files */
    bool anchored; /* the sketches have an anchor; false until the inputs have settled it */
    /* The budget or the frame is to choose the batch, and until then `batch` is a stand-in. */
    bool batch_is_open;
    double
        margin; /* with `coded`: dB by which its noise is below the error that the filter leaves */
    double budget; /* the share of the raw bytes that the network may send, or 0 for any */
    bool learn;    /* as the run begins; `dasfctl freeze` and `learn` change that later */
    struct prefilters prefilters;
    double latency; /* seconds that an input row may wait for its output; 0 for a whole batch */
    double memory;  /* seconds in which the sketch fades by 1/e, or 0 for no sketch */
    size_t sketch;  /* rows; 0 until the inputs have settled it */
    /* A node's basis is its block and its last directions - 1 changes. In bands it is the signals
     * that a node sends, or 0 if that is left open. */
    size_t directions;
    struct band_sizes bands; /* zero until the inputs have settled them */
    bool blind;              /* `drift: blind` */
    enum precision precision;
    uint64_t seed;
    bool live, autostart;
    double timeout;        /* seconds */
    double solver_timeout; /* seconds that an external solver may take for one reply */

    const char *text;                      /* the two sections as YAML: this is what travels */
    const char *problem_place, *run_place; /* file and line of each section, for messages */
};

/* Reads both sections from the top of a configuration. What the settings point to lives in the
 * reading's arena. */
void settings_read(struct section top, struct settings *settings);
/* Reads settings from the `text` of other settings, as it comes from another node. */
enum status settings_parse(struct arena *arena, const char *text, struct settings *settings,
                           struct error *error);
