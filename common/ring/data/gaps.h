/* Gaps: the rows of a batch that lack a value on some node.
 *
 * A row that lacks a value on any node is learned from by none, or the nodes' signals would no
 * longer line up. Each node lists its own gaps in its gather. A root that hears of new ones sends
 * them to all nodes, and has the step taken again. So a batch without gaps costs nothing more. With
 * labels, the gaps travel as rows of no class instead. */
#pragma once

#include "ring/data/filter.h"

struct gaps {
    const struct environment *env;
    const struct run *run;
    const struct cursor *cursor;
    const struct filter *filter;

    struct buffer marks; /* a byte of flags for each row of one batch; empty until one has gaps */
    uint64_t batch;      /* that the marks are of */
    size_t known_count;  /* rows that all nodes of this epoch know to be gaps */
};

void gaps_reset(struct gaps *gaps);
void gaps_free(struct gaps *gaps);
/* A node that has joined knows of no gaps, so in a new epoch all are announced again. */
void gaps_begin_epoch(struct gaps *gaps);

/* This node's own gaps in the batch, as runs of `enum gap`. */
struct labels gaps_find_own(const struct gaps *gaps, struct arena *arena,
                            const struct batch *batch);
/* The worst gap of each row among the gathers. */
struct labels gaps_merge(struct arena *arena, const struct gather *parts, size_t count,
                         size_t rows);
/* At a root: the gathered gaps that the nodes do not know of yet. */
struct labels gaps_find_new(const struct gaps *gaps, const struct gather *all);
/* At a root: the gathered labels, with 0 for each gap. There is always at least one run. */
struct labels gaps_mask_labels(struct arena *arena, const struct gather *all);
/* Takes the gaps that an order announces. `batch` is the present one, or NULL. */
void gaps_take(struct gaps *gaps, struct labels announced, const struct batch *batch);

/* The rest are about the present batch. */

bool gaps_are_known(const struct gaps *gaps);
/* If some are: runs that are not 0 mark them. */
struct labels gaps_known(const struct gaps *gaps);
/* Whether enough rows are left to learn from. */
bool gaps_leave_enough(const struct gaps *gaps);
/* The rows without the known gaps. */
struct samples gaps_leave_out(const struct gaps *gaps, struct arena *arena, struct samples rows);

/* Labels with 1 the known gaps that are still in this node's sketches, for the caller to take out.
 * Each gap is given once, until `gaps_note_sketched` says that the whole batch went in anew. */
struct labels gaps_claim_sketched(struct gaps *gaps);
void gaps_note_sketched(struct gaps *gaps);

/* Labels with 1 those of so many rows whose gap is `least` or worse. */
struct labels gaps_at_least(struct arena *arena, struct labels gathered, enum gap least,
                            size_t rows);
/* Sets those rows to one value. */
void gaps_fill_rows(struct arena *arena, struct labels gathered, enum gap least, double value,
                    struct matrix rows);
/* Sets the known gaps to zero. */
void gaps_clear_known(const struct gaps *gaps, struct matrix rows);
