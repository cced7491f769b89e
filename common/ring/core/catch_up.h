/* Keeps the output of a live run up with its inputs when a step takes longer than a batch lasts.
 *
 * Each step costs a round trip, however many rows it has. So a slow ring that has fallen behind
 * sums the output of all that is waiting in one step, and learns only from the batches in between.
 */
#pragma once

#include "stream/describe/slicing.h"
#include "wire/message.h"

/* Where the ring is, in slices: see stream/describe/slicing.h. */
struct backlog {
    struct slicing slicing;
    uint64_t first; /* of the step that would come next */
    uint64_t end;   /* all nodes that keep up have those before this one */
    bool emits_slices;
};

/* A step from `root` that covers more than the usual one would. Its `extra` is 0 if there is none.
 */
struct step catch_up_step(struct backlog backlog, size_t root);
