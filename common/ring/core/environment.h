/* The surroundings of one ring. They are fixed when it is created, and all of its parts read them.
 */
#pragma once

#include "ring/core/host.h"

/* The ring counts time in ticks of this fraction of `run.timeout`. A node that was suspended gets
 * no ticks meanwhile, so it blames no peer for the silence when it wakes. */
#define TICKS_IN_TIMEOUT ((uint64_t)16)

struct environment {
    const struct config *config;
    size_t self; /* this node's index in the configuration */
    struct ring_host host;
    struct arena *scratch;   /* emptied after each event, and between the steps of one */
    struct arena *run_arena; /* emptied when the next run starts */
};

static inline const char *node_name(const struct environment *env, size_t node)
{
    return env->config->nodes[node].name;
}
