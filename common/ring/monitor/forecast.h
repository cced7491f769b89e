/* The traffic that a run will cause, worked out from its settings. It assumes that no node is
 * silent and that no batch is left early, so it errs on the high side. */
#pragma once

#include "config/sizes.h"

/* Bytes for each batch, as an average over the token's round. */
struct traffic {
    double sent, raw;
};

/* What is known of a network's streams. Each list has an entry for each node. */
struct network_facts {
    const struct node_shape *shapes;
    const struct terms *terms;
    struct sizes sizes;
    size_t rows; /* the batch's length */
};

/* The result has an entry for each node. */
struct traffic *forecast_traffic(struct arena *arena, const struct config *config,
                                 struct network_facts facts);

/* The channels that a node would have to send to a fusion centre. */
size_t forecast_raw_channels(const struct config *config, const struct settings *settings,
                             const size_t channels[ROLE_COUNT]);
