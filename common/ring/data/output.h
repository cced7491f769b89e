/* Computes the output, the fused signal X'y, and takes it to the node that writes it.
 *
 * X'y is the sum of all nodes' X_k'y_k. Each node adds its own term on the way up a step's tree,
 * and the root sends the total to the output's node. In a learning step the compressed signals are
 * usually those very terms, and are not sent twice. */
#pragma once

#include "ring/core/transport.h"
#include "ring/data/memory.h"
#include "ring/data/step_data.h"

struct output {
    const struct environment *env;
    const struct run *run;
    const struct cursor *cursor;
    struct transport *transport;
    const struct filter *filter;
    const struct gaps *gaps;
    const struct node_memory *memory;

    uint64_t next_sample; /* on the output's node: the first row that the host has not had */
};

void output_reset(struct output *output);

/* Whether this step's output is the sum of its compressed signals. */
bool output_is_in_compressed(const struct output *output);
/* Below the root, where it is not: this node's term of the output, plus its children's. */
struct samples output_sum_branch(const struct output *output, const struct step_data *data);
/* At the root: completes the sum, and sends it on its way. Fails if it overflows. */
enum status output_emit(struct output *output, const struct step_data *data, struct error *error);
/* Passes rows on towards the output's node, or there hands them to the host. */
void output_route(struct output *output, const struct fused *fused);
