/* The traffic that a run will cause, worked out from its settings. It assumes that no node is
 * silent, so it errs on the high side; but the size of coded samples can only be estimated. */
#pragma once

#include "config/sizes.h"

/* Bytes for each batch, as an average over the token's round. */
struct traffic {
    double sent, raw;
};

/* What is known of a network's streams. Each list has an entry for each node. */
struct network_facts {
    const struct settings *settings; /* with the rate that the inputs state */
    const struct node_shape *shapes;
    const struct terms *terms; /* or NULL, for those of the configuration */
    struct sizes sizes;
    size_t rows;          /* the batch's length */
    size_t training_rows; /* that an iteration sends; 0 for the sketch's, or else the batch's */
};

/* With all of `reuse` on each batch. The result has an entry for each node. */
struct traffic *forecast_traffic(struct arena *arena, const struct config *config,
                                 struct network_facts facts);
/* The same with so many iterations on each batch, on average. Below 1, some batches have none. */
struct traffic *forecast_traffic_at(struct arena *arena, const struct config *config,
                                    struct network_facts facts, double iterations);
