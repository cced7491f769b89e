/* The `output` key of a configuration: one output, or a list of them. */
#pragma once

#include "config/config.h"

/* By `enum output_signal`, and ending with NULL. */
extern const char *const output_signal_names[];

/* Call it after the nodes have been read. */
void outputs_read(struct section top, struct config *config);

/* Whether the output can be written on this host, and would destroy no input. */
enum status output_check(const struct config *config, const struct output_config *output,
                         enum if_exists if_exists, struct error *error);
/* The first output of `node` that goes to this path, or NULL. NO_NODE stands for any node. */
const struct output_config *output_with_path(const struct config *config, size_t node,
                                             const char *path);
