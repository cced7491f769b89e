/* What a node's inputs deliver: their shape once, and then batches. A batch holds the same stretch
 * of rows of every stream of the node. */
#pragma once

#include <stdint.h>

#include "base/error.h"
#include "math/projection.h"
#include "stream/describe/layout.h"
#include "stream/describe/spec.h"
#include "stream/source/file_mapping.h"

/* The batch size that takes a whole recording. */
#define BATCH_ALL 0

/* What a node's inputs say of time. */
struct timing {
    double rate;           /* samples a second, or 0 */
    enum clock_kind clock; /* that its streams are aligned on */
    double start;          /* the latest of their first samples, on that clock */
    double wrap;           /* the period that was given for an index, or 0 */
    double step;           /* the least by which an index grows for each sample, or 0 */
};

/* Merges `other` into `timing`: takes the later start, and fills in what `timing` lacks. */
void timing_join(struct timing *timing, struct timing other);

/* The channels of each of a node's streams, by role. */
struct input_shape {
    struct timing timing;
    const char *formats[ROLE_COUNT]; /* the name of the source's format */
    size_t *numbers[ROLE_COUNT];     /* of the channels in their source, from 0 */
    size_t channels[ROLE_COUNT];     /* how many, before taps; 0 if the node has no such stream */
    size_t sample_bytes[ROLE_COUNT]; /* in which the source stores a sample; 0 for text */
    const char **names[ROLE_COUNT];  /* of the channels */
    const char *units[ROLE_COUNT];   /* of the first channel that states one, or NULL */
};

/* A copy in the arena, which outlives the batcher that the shape came from. */
struct input_shape input_shape_copy(struct arena *arena, const struct input_shape *shape);

/* The bits of one row of a batch's `gaps`. A row that lacks a value in a stream has no output that
 * depends on that stream. A row in which a pre-filter is still settling after a hole has an output,
 * but neither is learned from. */
#define GAP_BIT_MISSING(role) (1U << (role))
#define GAP_BIT_SETTLING(role) (1U << (ROLE_COUNT + (role)))

/* What stream/dsp/screen.h found in one stream of a live batch. */
struct stream_faults {
    const bool *left_out; /* for each column, whether the filter must do without it; NULL if none */
    bool has_outlier;     /* its rows are marked as settling, and have stand-ins */
    size_t outlying_channel;
};

/* With `run.latency`, each of these is a slice: see stream/describe/slicing.h.
 * The last batch is the first that is not full, and may have no rows. */
struct batch {
    uint64_t index; /* in the run, from 0 */
    size_t rows;
    struct samples streams[ROLE_COUNT]; /* rows x (channels, times taps). Labels are doubles */
    struct cached_projection projected; /* of the input, made while the batch is filled */
    const uint8_t *gaps;                /* for each row, its GAP_BITs; NULL if all are clear */
    /* For each row, the GAP_BIT_MISSING of each stream that itself lacks a value there, whereas
     * `gaps` also marks the rows that taps reach from it. NULL if all are clear. */
    const uint8_t *holes;
    struct stream_faults faults[ROLE_COUNT];
    /* With the option `keeps_drift`, and an input with a clock: the samples by which that clock
     * puts the rows after their numbers in the run, on average. Otherwise NaN. */
    double clock_lead;
    struct error fault;   /* why the input ended here, unless it simply did */
    struct error warning; /* of how the input ended, if it has any text */

    /* The memory that the streams and the gaps point into. It is reused by the next batch. */
    struct buffer decoded[ROLE_COUNT];         /* for each track, its rows as they were read */
    struct file_mapping *mappings[ROLE_COUNT]; /* or those rows where they lie in a file */
    struct buffer changed[ROLE_COUNT]; /* for each role, rows that could not change in place */
    struct buffer delayed[ROLE_COUNT]; /* for each role, its rows with taps */
    struct buffer left_out_room[ROLE_COUNT];
    struct buffer gap_room, hole_room;
};

/* Leaves the batch zeroed, which is also how a batch begins. */
void batch_free(struct batch *batch);
/* The bytes of the samples of all its streams. */
size_t batch_bytes(const struct batch *batch);
