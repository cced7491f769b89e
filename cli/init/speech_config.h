/* The text of a configuration that enhances speech, for `init` and for the demo. */
#pragma once

#include <stdbool.h>

#include "base/buffer.h"

struct speech_node {
    const char *name, *path;
    const size_t *channels; /* numbers in the file, from 0; NULL for all of them */
    size_t channel_count;
};

struct speech_config {
    const struct speech_node *nodes; /* the first has the output */
    size_t node_count;
    double rate;     /* samples a second */
    bool own_clocks; /* each node's file is from another recorder */
    const char *output;
};

/* Appends the YAML, with comments on the keys that are most worth changing. */
void speech_config_put(struct buffer *text, const struct speech_config *config);
