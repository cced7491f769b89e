/* The outputs that this node writes, each with a writer of its own, from one run to the next. */
#pragma once

#include "ring/core/host.h"
#include "writer.h"

struct own_output {
    const struct output_config *config;
    struct writer *writer; /* during a run */
    bool is_ours;          /* an earlier run of this daemon wrote the output's file */

    /* Of the latest run: */
    double rate;           /* Hz, once there have been rows; else 0 */
    bool rate_told;        /* a warning has said that the format cannot hold that */
    uint64_t samples_told; /* that had been written at the latest warning of clipping */
};

struct outputs {
    const struct config *config;
    const char *node_name;
    struct own_output *list;
    size_t count;
    bool in_pipeline; /* under `dasfctl local`, whose run is to end when stdout's reader does */

    /* Of the latest run: */
    bool live;
    double timeout;        /* seconds */
    uint64_t dropped_rows; /* by writers that have stopped */
};

void outputs_create(struct outputs *outputs, const struct config *config, size_t self);
void outputs_free(struct outputs *outputs);

/* Whether all could be written. It touches none of them. */
enum status outputs_check(const struct outputs *outputs, enum opening opening, struct error *error);
/* Call `outputs_close` whether or not this succeeds. */
enum status outputs_open(struct outputs *outputs, const struct settings *settings,
                         enum opening opening, uv_async_t *news, struct error *error);
/* Fails if an output could not be closed, and so may be incomplete. */
enum status outputs_close(struct outputs *outputs, struct error *error);
/* See `writer_reopen`. Does nothing between runs. */
void outputs_reopen(struct outputs *outputs);
/* See `writer_carry_on`. */
void outputs_carry_on(struct outputs *outputs, uint64_t rows_repeated);

/* Queues the rows for each output that has this signal. The encoder's names, if it has any, must
 * last until the outputs are closed. */
void outputs_add(struct outputs *outputs, const struct output_block *block, struct encoder encoder);
/* The most batches that any output has yet to write. */
size_t outputs_unwritten(const struct outputs *outputs);
/* The path of the output that has been stuck in a write for longest, and for how long; or NULL. */
const char *outputs_most_stuck(const struct outputs *outputs, double *seconds);

/* Rows of the latest run that were not written, summed over the outputs. */
uint64_t outputs_dropped_rows(const struct outputs *outputs);
/* Whether the output at this index of `list` is in trouble in a live run, or has been since the
 * last call, or has clipped in any run. If so, fills in a notice that passes. */
bool outputs_take_trouble(struct outputs *outputs, size_t index, struct error *notice);

/* Each gives a warning or a failure once. That of clipping comes again with each new count. */
bool outputs_take_warning(struct outputs *outputs, struct error *warning);
enum status outputs_take_failure(struct outputs *outputs, struct error *error);
