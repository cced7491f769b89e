/* What a step's root does once it has gathered from every member: it sends the output and the trace
 * on their way, begins the solve of a learning step, and otherwise orders the next step. Every path
 * ends in exactly one of an order, a wait for the solver, or an error that fails the run. */
#pragma once

#include "ring/data/output.h"
#include "ring/monitor/trace.h"
#include "ring/step/update.h"

/* The parts that a root acts through. It has no state of its own. */
struct root {
    const struct environment *env;
    struct run *run;
    struct cursor *cursor;
    const struct topology *topology;
    const struct input *input;
    const struct gaps *gaps;
    const struct node_memory *memory;
    const struct output *output;
    struct tracer *tracer;
    struct sync *sync;
    const struct orders *orders;
    struct updater *updater;
    struct bands *bands;
};

enum status root_end_step(const struct root *root, const struct step_data *data,
                          struct error *error);

/* Whether a live run's next batch is due while this node is still solving. */
bool root_is_overtaken(const struct root *root);
/* Then: orders a step that only filters. The update goes out with a later order. */
enum status root_order_during_solve(const struct root *root, struct error *error);
