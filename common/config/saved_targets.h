/* Matches the targets of a saved filter in bands with a configuration's outputs. A target is a
 * node's channel on which some output estimates the talker. */
#pragma once

#include "config/config.h"
#include "config/filter_json.h"

/* Puts the file's targets and their weights in the configuration's order, which the file then
 * refers to. Fails unless each node has as many targets in the one as in the other. */
enum status saved_targets_match(struct arena *arena, const struct config *config,
                                struct filter_file *file, struct error *error);
/* Fails if one of a node's outputs is on another channel than its saved target. Only a host that
 * knows the node's channels can tell. Does nothing for targets that were not matched. */
enum status saved_targets_check(const struct filter_file *file, const char *node,
                                const struct input_shape *shape, struct error *error);
