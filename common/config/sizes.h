/* Whether a problem fits the shapes of a network's streams, and the sizes that follow from them. */
#pragma once

#include "config/config.h"

/* The channels of each stream of one node. */
struct node_shape {
    size_t channels[ROLE_COUNT];
    struct timing timing;
    uint64_t filter_hash; /* of the node's `filter_file`, or 0 if it has none */
    size_t raw_bytes;     /* that a fusion centre would need of it for each sample */
    size_t gamma_columns; /* of the node's Gamma, or 0 if it has none */
};

/* The sizes that may be left out of a configuration, and then follow from the streams' shapes. */
struct sizes {
    size_t outputs; /* Q */
    size_t sketch;  /* rows of a sketch, or 0 */
    size_t batch;   /* its rows, or BATCH_ALL */
    bool anchored;  /* the sketches have an anchor: see ring/data/anchor.h */
    struct band_sizes bands;
};

struct local_size {
    size_t signals;     /* of the largest local problem */
    size_t filter_rows; /* of all nodes together */
    size_t most_rows;   /* that a batch or a sketch of the widest node may have */
};

struct local_size sizes_local(const struct config *config, const struct settings *settings,
                              const struct node_shape *shapes, size_t outputs);

/* The bytes of each sample that a node would send to a fusion centre: in the run's precision, or
 * with `coded` as its inputs store them. */
size_t sizes_raw_bytes(const struct config *config, const struct settings *settings,
                       const struct input_shape *shape);

/* Checks the problem against the shapes, one for each node, and works out the sizes. */
enum status sizes_settle(const struct config *config, const struct settings *settings,
                         const struct node_shape *shapes, struct sizes *sizes, struct error *error);

/* Works out the sample rate, and where the run starts. `notice` gets a text if run.rate is
 * overruled. */
enum status sizes_settle_timing(const struct config *config, const struct settings *settings,
                                const struct node_shape *shapes, struct timing *timing,
                                struct error *notice, struct error *error);
