/* Finds what a sensor's faults put into a live stream, so that nothing is learned from it.
 *
 * An outlier begins with a jump from one sample to the next that is many times the largest of late.
 * Blinks and speech grow over several samples, each of which raises that limit, so they pass
 * however large they get. The outlier ends when the channel is back. If that takes long and the
 * channel still varies, it has a new level, which is learned.
 *
 * A channel that has no usable value for a while is dead: it lacks values, has railed, or has
 * stopped varying. It is then left out, so that the other channels' rows stay usable. */
#pragma once

#include <stdint.h>

#include "math/samples.h"

struct screen_settings {
    double rate;        /* Hz; 0 turns the screen off */
    double memory;      /* seconds, or 0. Without a memory, outliers do no lasting harm, and pass */
    bool may_leave_out; /* the spatial filter can do without some of the stream's channels */
};

struct channel_health {
    double good;     /* the latest value that was no outlier, or NaN */
    double previous; /* the latest that was not missing, or NaN */
    double peak;     /* the largest of the recent changes from one good sample to the next */
    double lenience; /* grows with each outlier, so that a feature which recurs comes to pass */
    double jump;     /* that began the present outlier; 0 if there is none */
    double moving;   /* the recent share of samples that differ from the one before */
    double weight;   /* its share of the memory in which it was not dead */
    uint64_t seen;   /* good samples so far */
    uint64_t bad_rows, good_rows, flat_rows; /* in a row, up to now */
    bool is_plain;                           /* the present stretch has been taken as a whole */
    bool was_flat;                           /* which is why its latest bad sample was one */
    bool is_dead;
    bool was_dead; /* in any of the latest rows that were screened */
};

struct screen {
    struct screen_settings settings;
    size_t channels;
    struct channel_health *health;
    double forgetting;  /* the share by which a peak falls with each sample */
    uint64_t flat_rows; /* in a row, in which no channel changed */
};

/* What `screen_rows` found. */
struct screening {
    bool has_missing;        /* the source lacked a value of a channel that is not dead */
    size_t dead_rows;        /* that lacked values only of dead channels */
    size_t outlying_channel; /* one that had an outlier; or SIZE_MAX */
};

struct screen screen_create(struct arena *arena, struct screen_settings settings, size_t channels);
/* Replaces outliers with NaN, and the samples of dead channels with their last good value. */
struct screening screen_rows(struct screen *screen, struct samples rows);
/* Whether the channel was dead in those rows, or is back but still has too little of the memory to
 * be learned from. */
bool screen_leaves_out(const struct screen *screen, size_t channel);
