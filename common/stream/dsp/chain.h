/* The stages that one stream passes, in the order of the table in chain.c. A new stage is a file
 * that implements stage.h, a row in that table, and its setting in `struct stage_settings`. */
#pragma once

#include "stream/dsp/stage.h"

struct chain {
    struct stage *stages;   /* those that are enabled */
    size_t count;           /* of them */
    struct stage_plan plan; /* of all of them together */
};

/* Where a chain may put samples. They stay valid as long as these buffers do. */
struct chain_room {
    bool in_place;          /* the chain's input may be overwritten */
    struct buffer *changed; /* for samples of the same width, if it may not */
    struct buffer *widened; /* for those of a stage that adds columns */
    /* If a batch passes in several pieces: its rows on each side of this one, for which the buffers
     * leave room, so that the results lie one after another. */
    size_t rows_before, rows_after;
};

/* What the chain for such a stream would do. The settings need no rate yet. */
struct stage_plan chain_plan(const struct stage_settings *settings, enum role role);

struct chain chain_create(struct arena *arena, const struct stage_settings *settings,
                          enum role role, size_t channels);
/* The second-order sections of all its recursive stages, in the arena. */
const struct biquad *chain_sections(struct arena *arena, const struct chain *chain, size_t *count);
/* Makes every stage forget all samples. */
void chain_reset(struct chain *chain);
/* Passes the next rows, which must be finite, through every stage, and returns the result. An empty
 * chain returns the rows themselves. `has_signal` is false while the stream has had only stand-ins
 * for missing values. */
struct samples chain_execute(struct chain *chain, struct samples rows, bool has_signal,
                             struct chain_room room);
