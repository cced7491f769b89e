/* Turns the columns that were read into the stream that the problem sees. It replaces missing
 * values, marks their rows, and runs the chain of stages. All of that starts afresh with each
 * file of a list. */
#pragma once

#include <stdint.h>

#include "stream/batch.h"
#include "stream/describe/joints.h"
#include "stream/dsp/chain.h"
#include "stream/dsp/screen.h"
#include "stream/dsp/settling.h"

struct conditioner {
    enum role role;
    struct chain chain;
    struct settling settling;
    struct screen screen;    /* has no channels unless the run is live */
    size_t file;             /* of a list, that the latest row was from */
    double *latest;          /* each channel's last value that was not missing, or NaN */
    bool has_signal;         /* there has been a row with no value missing */
    size_t rows_to_mark;     /* coming rows whose delay lines still hold a stand-in */
    uint64_t hole_rows;      /* of the hole that the latest row was in, or 0 */
    uint64_t rows_to_settle; /* coming rows in which the pre-filters still ring from a hole */
    uint64_t missing_rows;   /* that lacked a value, so far */
};

struct conditioner conditioner_create(struct arena *arena, const struct stage_settings *settings,
                                      enum role role, size_t channels);

/* Conditions its role's stream of the batch. It overwrites the samples only if they are `writable`,
 * and else points the stream at the batch's own buffers. It sets the role's bits in the batch's
 * `gaps` and `holes`. For the input, it also fills the cached projection. */
void conditioner_apply(struct conditioner *conditioner, struct batch *batch, bool writable,
                       struct joints joints);

/* Counts rows of a gap that are left out instead of being conditioned. */
void conditioner_skip(struct conditioner *conditioner, uint64_t rows);
