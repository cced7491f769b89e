/* Computes the compressed signals X_k'y_k that a node sends in place of its channels y_k.
 *
 * A relay adds its children's compressed signals to its own, so a link carries Q signals whatever
 * lies behind it, and the updater finds one G for each whole branch. For an external kind it lists
 * them instead. With `run.directions`, the basis C that is applied has further columns beside X_k.
 */
#pragma once

#include "ring/data/filter.h"
#include "ring/data/step_data.h"

struct compressor {
    const struct environment *env;
    const struct run *run;
    const struct cursor *cursor;
    const struct input *input;
    struct filter *filter;

    struct projection projection; /* that the host applies to batches as it reads them */
};

void compressor_reset(struct compressor *compressor);
void compressor_free(struct compressor *compressor);

/* After a new step: has the host project the batches that it reads from now on onto the span of
 * X_k, while their samples are still in the processor's cache. */
void compressor_update_projection(struct compressor *compressor);
/* The step's rows of the batch, with that projection attached. */
struct training_data compressor_batch_rows(struct compressor *compressor,
                                           const struct batch *batch);

/* The part of the training data that one side of the problem works on. */
struct node_data compressor_node_data(const struct compressor *compressor,
                                      struct training_data training, enum side side);
/* E|y|^2 of this node's training data and of its branches', if the kind needs it; else 0. */
double compressor_sum_power(const struct compressor *compressor, const struct step_data *data,
                            struct training_data training);
/* Compresses the training data, and puts that into the answer with what the node's children sent.
 */
void compressor_answer(struct compressor *compressor, const struct step_data *data,
                       struct training_data training, struct gather *answer);
