/* Whether a problem fits the shapes of a network's streams, and the sizes that follow from them. */
#pragma once

#include "config/config.h"

/* The channels of each stream of one node. */
struct node_shape {
    size_t channels[ROLE_COUNT];
    struct timing timing;
    uint64_t filter_hash; /* of the node's `filter_file`, or 0 if it has none */
    size_t gamma_columns; /* of the node's Gamma, or 0 if it has none */
};

/* The sizes that may be left out of a configuration, and then follow from the streams' shapes. */
struct sizes {
    size_t outputs; /* Q */
    size_t sketch;  /* rows of a sketch, or 0 */
};

/* Checks the problem against the shapes, one for each node, and works out the sizes. */
enum status sizes_settle(const struct config *config, const struct settings *settings,
                         const struct node_shape *shapes, struct sizes *sizes, struct error *error);

/* Works out the sample rate, and where the run starts. `notice` gets a text if run.rate is
 * overruled. */
enum status sizes_settle_timing(const struct config *config, const struct settings *settings,
                                const struct node_shape *shapes, struct timing *timing,
                                struct error *notice, struct error *error);
