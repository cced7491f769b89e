/* A node's filter, as it is stored. The file is "dasf-checkpoint\n", a byte of version, the fields
 * below in msgpack, and a little-endian 64-bit hash of all that. */
#pragma once

#include "wire/message.h"

#define CHECKPOINT_VERSION 3

struct checkpoint {
    const char *node;
    const char **network; /* the names of all nodes */
    size_t node_count;
    const char *kind;
    size_t taps;
    uint64_t iteration;
    struct shown_filter filters[SIDES];

    /* These, and the filters' patterns, are there from version 2 on. The weights of each band are
     * there from version 3 on. */
    uint64_t mode;        /* whether the run was frozen: see ring/step/mode.h */
    bool learn;           /* the run's `run.learn`, which a later mode overrules */
    uint64_t filter_hash; /* of the `filter_file` that the run started from, or 0 */
};

/* Replaces what the buffer held. */
void checkpoint_encode(struct buffer *buffer, struct checkpoint checkpoint);
/* The checkpoint lives in the arena. */
enum status checkpoint_decode(struct arena *arena, struct span bytes, struct checkpoint *checkpoint,
                              struct error *error);
