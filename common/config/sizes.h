/* Whether a problem fits the shapes of a network's streams, and the sizes that follow from them. */
#pragma once

#include "config/config.h"

/* The channels of each stream of one node. */
struct node_shape {
    size_t channels[ROLE_COUNT];
    struct timing timing;
    size_t gamma_columns; /* or 0 */
};

/* What the shapes settle. */
struct sizes {
    size_t outputs; /* Q */
    size_t sketch;  /* its rows, or 0 */
};

/* `shapes` has an entry for each node. */
enum status sizes_settle(const struct config *config, const struct settings *settings,
                         const struct node_shape *shapes, struct sizes *sizes, struct error *error);

/* The rate, and where the run starts. `notice` gets a text if run.rate is overruled. */
enum status sizes_settle_timing(const struct config *config, const struct settings *settings,
                                const struct node_shape *shapes, struct timing *timing,
                                struct error *notice, struct error *error);
