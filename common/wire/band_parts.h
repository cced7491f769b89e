/* What gathers and orders carry in a run in bands. ring/bands/bands.h describes the steps. */
#pragma once

#include "config/settings.h"
#include "problem/bands/signal_set.h"
#include "stream/dsp/clock_line.h"
#include "wire/codec.h"

/* With `drift: blind`: how a node takes its frames. */
struct band_clock {
    struct clock_line line;
    bool is_searching; /* the line is yet to be found, so the node's signals are used only for that
                        */
};

/* One signal's spectra for the frames of a step: see wire/spectrum_codec.h. Relays do not decode
 * it.
 */
struct coded_signal {
    uint8_t *bytes;
    size_t size;
};

/* The signals of one node. */
struct band_part {
    size_t node;
    uint64_t began; /* the first frame that this daemon sent; it changes when the daemon restarts */
    /* The frame since which its signals have been what they are, apart from learning. What others
     * have learned of earlier ones does not hold. */
    uint64_t changed;
    struct band_clock clock;
    struct coded_signal *signals;
    size_t signal_count;
};

struct band_parts {
    struct band_part *list;
    size_t count;
};

/* With `keep`: whether a node is used. */
enum band_role {
    BAND_KEPT,
    BAND_SILENT,
    BAND_ON_TRIAL, /* it sends again, but only so that the root can judge it */
    BAND_ROLES
};

/* What the root tells one node at the end of a batch. */
struct directive {
    size_t node;
    enum band_role role;
    bool has_clock;
    struct band_clock clock;
};

struct directives {
    struct directive *list;
    size_t count;
};

void code_band_sizes(struct codec *codec, struct band_sizes *sizes);
void code_band_parts(struct codec *codec, struct band_parts *parts);
void code_directives(struct codec *codec, struct directives *directives);
