/* What a node's inputs deliver: their shape once, then batches. */
#pragma once

#include <stdint.h>

#include "base/error.h"
#include "math/projection.h"
#include "stream/source/file_mapping.h"
#include "stream/spec.h"

/* The batch size that takes a whole recording. */
#define BATCH_ALL 0

/* What a node's inputs say of time. */
struct timing {
    double rate;           /* samples a second, or 0 */
    enum clock_kind clock; /* that its streams are aligned on */
    double start;          /* the latest of their first samples, on that clock */
    double wrap;           /* the period that was given for an index, or 0 */
};

/* Takes the later start, and fills in what the first lacks. */
void timing_join(struct timing *timing, struct timing other);

struct input_shape {
    struct timing timing;
    const char *formats[ROLE_COUNT];
    size_t *numbers[ROLE_COUNT]; /* of the channels in their source, from 0 */
    size_t channels[ROLE_COUNT];
    const char **names[ROLE_COUNT];
};

struct input_shape input_shape_copy(struct arena *arena, const struct input_shape *shape);

/* The last batch is the first that is not full, and may have no rows. */
struct batch {
    uint64_t index;
    size_t rows;
    struct samples streams[ROLE_COUNT]; /* rows x (channels, times taps). Labels are doubles */
    struct cached_projection
        projected;        /* of the input, through the lens that it has while it is filled */
    const uint8_t *gaps;  /* for each row, a bit for each role that has a value missing; or NULL */
    struct error fault;   /* why the input ended here, unless it simply did */
    struct error warning; /* if it has any text */

    /* What the streams point into: for each source, its rows as they were decoded or lie in a file;
     * and for each role, room to change them and to delay them. */
    struct buffer decoded[ROLE_COUNT], changed[ROLE_COUNT], delayed[ROLE_COUNT], gap_room;
    struct file_mapping *mappings[ROLE_COUNT];
};

/* Leaves it zeroed, which is also how a batch begins. */
void batch_free(struct batch *batch);
size_t batch_bytes(const struct batch *batch);

/* Whether two rates are the same but for the rounding of a header. */
static inline bool rates_agree(double a, double b)
{
    return a == 0 || b == 0 || (a - b < 1e-6 * a && b - a < 1e-6 * a);
}
