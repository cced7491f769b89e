/* A node's `gamma`, `steering` and `constraint`. */
#pragma once

#include "config/config.h"

void terms_read(struct section section, struct node_config *node);

/* The node's terms with its matrix files read into the arena. Only its own host needs those. */
enum status terms_load(struct arena *arena, const struct node_config *node, struct terms *terms,
                       struct error *error);
