/* Reads one node's inputs to their end, and keeps statistics of each channel, which tell a signal
 * from a dead channel or a counter. */
#pragma once

#include "base/buffer.h"
#include "stream/input/batcher.h"

/* Running statistics of one channel. A step is a sample minus the sample before it. */
struct profile {
    uint64_t count;        /* samples */
    uint64_t rises, falls; /* steps above zero, and below zero */
    uint64_t same_steps;   /* rises that equal the step before them, to within 0.1% */
    double mean;
    double squares;       /* the sum of squared differences from the mean */
    double first, latest; /* the values of the first sample and of the latest */
    double step;          /* the latest step */
};

/* Takes the next sample, which must be finite. A zeroed profile has had none. */
void profile_add(struct profile *profile, double value);

/* Whether the channel is constant or empty. A single sample is too few to tell. */
bool profile_is_flat(const struct profile *profile);
/* Whether the channel is a counter or a clock: it only rises, or it rises in equal steps and
 * seldom wraps. */
bool profile_is_clock(const struct profile *profile);
/* Whether the channel's mean is more than three standard deviations from zero. */
bool profile_has_offset(const struct profile *profile);

/* Is shown each batch that is read, and returns whether the reading is to go on. */
struct batch_observer {
    bool (*see)(void *context, const struct batch *batch, bool is_last);
    void *context;
};

/* What reading one node's streams has shown. */
struct input_facts {
    struct input_shape shape;
    struct profile *profiles[ROLE_COUNT]; /* for each stream, one for each of its channels */
    uint64_t samples;                     /* the length of the streams */
    uint64_t missing;                     /* samples that lack a value */
    struct joints joints[ROLE_COUNT];     /* where each stream's files meet */
    uint64_t class_samples[2];            /* that the labels put in class 1, and in class 2 */
    struct label_census census;           /* of the labels */
    struct batch_observer observer;       /* set by the caller beforehand, if it has one */
};

/* Reads a node's streams into `facts`, with a progress bar. If `timing` is NULL, only their shape
 * is read. Of the options, only the node's name, the rate and the pre-filters are used, and the
 * last only for labels with `above`. Each warning is appended to `warnings` as a `const char *`
 * into the arena. */
enum status profile_inputs(struct arena *arena, const struct stream_spec specs[ROLE_COUNT],
                           struct batcher_options options, const struct timing *timing,
                           struct input_facts *facts, struct buffer *warnings, struct error *error);
