/* A node's `gamma`, `steering`, `look` and `constraint`. */
#pragma once

#include "config/config.h"

void terms_read(struct section section, struct node_config *node);

/* Gives the node's terms with its matrix files read into the arena. Only the node's own host needs
 * those files. */
enum status terms_load(struct arena *arena, const struct node_config *node, struct terms *terms,
                       struct error *error);
