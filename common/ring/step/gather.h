/* Gathers: the upward half of a step.
 *
 * A node answers a step once it has its own batch and a gather from each of its children. It merges
 * those with its own part, and sends one gather to its parent, which thus speaks for the whole
 * branch. Nothing depends on the order in which the children's gathers arrive, so the same input
 * always gives the same bits. The root, which has no parent, goes on in step/root.h. */
#pragma once

#include "ring/monitor/health.h"
#include "ring/step/root.h"

/* The parts that an answer is made from. It has no state of its own. */
struct gatherer {
    const struct environment *env;
    struct run *run;
    struct cursor *cursor;
    const struct inbox *inbox;
    struct transport *transport;
    struct input *input;
    const struct gaps *gaps;
    struct node_memory *memory;
    struct spares *spares;
    struct health *health;
    struct compressor *compressor;
    const struct output *output;
    const struct turns *turns;
    struct tracer *tracer;
    struct sync *sync;
    struct updater *updater;
    const struct root *root;
    struct bands *bands;
};

/* Answers the present step if all that it needs is there, and says in `answered` whether it did. */
enum status gather_if_ready(const struct gatherer *gatherer, bool *answered, struct error *error);
