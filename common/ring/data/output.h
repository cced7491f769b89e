/* Computes the output: the fused signal X'y, and for a residual d - X'y.
 *
 * X'y is the sum of all nodes' X_k'y_k. Each node adds its own term on the way up a step's tree,
 * and the root hands the total to data/delivery.h. In a learning step the compressed signals are
 * usually those very terms, and are not sent twice. */
#pragma once

#include "ring/data/anchor.h"
#include "ring/data/delivery.h"
#include "ring/data/step_data.h"

/* The parts that the output is computed from. It has no state of its own. */
struct output {
    const struct environment *env;
    const struct run *run;
    const struct cursor *cursor;
    const struct filter *filter;
    const struct gaps *gaps;
    const struct node_memory *memory;
    struct anchor *anchor;
    struct delivery *delivery;
};

/* Below the root: adds to a gather what the output needs of this node and its children. */
void output_answer(const struct output *output, const struct step_data *data,
                   struct gather *answer);
/* At the root: completes the sum, and sends it on its way. Sets `written` to the residual if that
 * was summed, and else to X'y. Fails if it overflows. */
enum status output_emit(const struct output *output, const struct step_data *data,
                        struct matrix *written, struct error *error);

/* Whether this step's output is the sum of its compressed signals. */
bool output_is_in_compressed(const struct output *output);
