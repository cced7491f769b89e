/* One network, as its file describes it. */
#pragma once

#include "config/address.h"
#include "config/settings.h"
#include "stream/describe/slicing.h"
#include "stream/input/batcher.h"
#include "stream/sink.h"

#define CONFIG_VERSION 1
#define NO_NODE SIZE_MAX

/* Where one of a node's matrices is given. */
struct matrix_source {
    const char *place; /* its file and line, for messages; NULL if the matrix is not given */
    const char *path;  /* the matrix's own file; NULL if it is written in the configuration */
};

struct node_config {
    const char *name;
    const char *place; /* "network.yaml:14" */
    struct address address;
    struct address metrics; /* its port is 0 if there is none */
    const char *state_dir;  /* or NULL */
    struct stream_spec streams[ROLE_COUNT];
    struct terms terms; /* without the matrices that are in files: see config/terms.h */
    struct matrix_source sources[TERMS];
    size_t *neighbours; /* ascending; only if the network has `links` */
    size_t neighbour_count;
    unsigned output_signals;           /* a SIGNAL_BIT for each signal that this node writes */
    size_t first_target, target_count; /* its own, among those of all nodes in their order */
};

enum output_signal {
    SIGNAL_FUSED,    /* X'y */
    SIGNAL_RESIDUAL, /* d - X'y */
    SIGNAL_CLEANED,  /* the node's own channels, less what X'y explains of them */
    SIGNALS
};

#define SIGNAL_BIT(signal) (1U << (signal))

struct output_config {
    size_t node; /* that writes it */
    const struct sink_type *type;
    const char *path; /* or the name of an LSL stream */
    const char *place;
    const struct format *format;
    enum output_signal signal;
    enum if_exists if_exists;
    struct extra_columns columns;
    const char
        *channel; /* on which the talker is estimated, as it is written; NULL for the first */
    /* A target is a channel that some output names. This is its number among the node's. */
    size_t target;
};

/* The program that solves `kind: external`. It never travels with a run's settings. */
struct solver_command {
    const char *const *words; /* ending with NULL; or NULL if the file names none */
    const char *folder;       /* in which it runs */
    const char *place;
};

struct config {
    struct arena arena; /* owns all that is pointed to */
    const char *path;
    struct settings settings;
    struct node_config *nodes;
    size_t node_count;
    struct output_config *outputs; /* never NULL, so that its end can be computed */
    size_t output_count;
    size_t target_count;
    unsigned output_signals; /* a SIGNAL_BIT for each signal that some output has */
    const char *filter_file, *filter_file_place; /* the filter to start from, or NULL */
    bool meshed;                                 /* every node reaches every other */
    const char *key_file, *key_place;            /* or NULL */
    bool insecure;
    struct solver_command solver;
};

void config_free(struct config *config);

enum status config_find_node(const struct config *config, const char *name, size_t *node,
                             struct error *error);
/* Finds the node that this process is to be: the one called `name`, or if that is NULL, the one
 * that is named after this host. */
enum status config_find_self(const struct config *config, const char *name, size_t *self,
                             struct error *error);
/* The first node that has a stream in this role, or NO_NODE. */
size_t config_node_with(const struct config *config, enum role role);
/* Whether any node takes samples from LSL. Markers do not count. */
bool config_reads_lsl(const struct config *config);
size_t config_neighbour_count(const struct config *config, size_t node);
/* A node's neighbour number `index`. Neighbours come in the file's order of nodes. */
size_t config_neighbour(const struct config *config, size_t node, size_t index);
bool config_linked(const struct config *config, size_t a, size_t b);
/* Whether the problem tells its two signals apart by labels. */
bool config_uses_labels(const struct config *config, const struct settings *settings);
/* How the run's batches are sliced, once its rate is known. Without an output, they are not. */
struct slicing config_slicing(const struct config *config, const struct settings *settings);
/* How the inputs are sliced as they are read. In bands that may be finer. */
struct slicing config_input_slicing(const struct config *config, const struct settings *settings);

static inline bool config_writes(const struct config *config, enum output_signal signal)
{
    return config->output_signals & SIGNAL_BIT(signal);
}

struct batcher_options config_batcher_options(const struct config *config,
                                              const struct settings *settings, size_t node);

/* Checks that the network can run at the file's own addresses: every node has its own, and any
 * beyond loopback is protected by a key or declared insecure. */
enum status config_check_addresses(const struct config *config, struct error *error);
