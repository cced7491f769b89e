/* Reads a saved filter's JSON. It checks only that the file is consistent in itself:
 * config/filter_file.h matches it with a run. */
#pragma once

#include "base/buffer.h"
#include "problem/problem.h"
#include "stream/describe/prefilters.h"

/* Of the JSON. A file without a version is from release 0.1.0, and counts as version 1.
 * Only a filter in bands has version 2, because a reader of version 1 would take its `filter`,
 * which is a summary, for the weights. */
#define FILTER_FILE_PLAIN_VERSION 1
#define FILTER_FILE_VERSION 2

/* One node's block, with `taps` rows for each channel. */
struct saved_block {
    const char **channels;
    size_t channel_count;
    struct matrix weights;
    struct matrix patterns; /* in the same shape; no columns if the file has none */
    /* For a filter in bands, the weights of problem/bands/weights.h: for each channel a row for
     * each of the network's targets. Otherwise it has no columns. */
    struct matrix bands;
};

struct saved_node {
    const char *name;
    struct saved_block blocks[SIDES];
};

/* A channel on which a filter in bands estimates the talker. */
struct saved_target {
    const char *node, *channel;
};

struct config;

struct filter_file {
    const char *path;
    struct saved_node *nodes;
    size_t node_count;
    size_t taps, outputs;
    uint64_t hash; /* of all weights, by which hosts tell that they have the same file. Never 0 */

    /* For a filter in bands. All is 0 for any other. */
    size_t frame; /* samples */
    struct saved_target *targets;
    size_t target_count;
    const struct config *config; /* whose order the targets are in, once they have been matched */

    /* What the filter was trained with, where the file says so. */
    bool has_prefilters;
    struct prefilters prefilters;
    double rate; /* Hz, or 0 */
};

/* The result lives in the arena. `path` is for messages. */
enum status filter_json_parse(struct arena *arena, const char *path, struct span text,
                              struct filter_file *file, struct error *error);
