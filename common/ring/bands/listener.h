/* This node's local problem in each band: its own channels beside the signals that it gets from the
 * other nodes. It keeps their covariances, and sets the node's filters from them.
 *
 * A node with an output gets all signals in every step. Any other gets the first signal of each
 * node on its own turns, and where it has no turns, it learns from its own channels alone. */
#pragma once

#include "problem/bands/estimator.h"
#include "problem/bands/learner.h"
#include "ring/bands/sender.h"
#include "ring/data/patterns.h"

struct listener {
    const struct environment *env;
    const struct run *run;
    const struct frames *frames;
    struct filter *filter;
    struct patterns *patterns;

    size_t channels, each; /* its own signals, and those of each other node */
    struct learner learner;
    struct components components;
    uint64_t *changed; /* for each node, as its latest part said */

    bool has_learned;         /* the filters have come from the covariances at some time */
    bool is_solved;           /* and do so now */
    struct estimate estimate; /* for the first target */
    double change;            /* of that target's weights in the latest lesson, over their size */
};

void listener_reset(struct listener *listener);
void listener_begin(struct listener *listener);

/* The signals of one other node. */
signal_set listener_signals_of(const struct listener *listener, size_t node);
/* The step's frames with the other nodes' signals beside the own, in the scratch arena. Fails, and
 * sets `culprit`, if a part does not fit the step. */
bool listener_join(struct listener *listener, struct band_parts parts, struct band_frame **joined,
                   size_t *culprit);
/* Keeps a frame until its class is known. */
void listener_hold(struct listener *listener, const struct band_frame *frame);
void listener_forget(struct listener *listener, signal_set signals);
/* Learns from the frames that are held: see `learner_learn`. The trial is adopted once it is ripe,
 * if `may_adopt`. */
void listener_learn(struct listener *listener, uint64_t first, const uint8_t *classes, size_t count,
                    bool may_adopt);
/* Sets the targets' weights anew if this frame has other signals than they are for. Returns false
 * if the frame has none of the node's own channels, and so no target. */
bool listener_suit(struct listener *listener, const struct band_frame *frame);
