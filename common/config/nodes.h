/* The `nodes` section of a configuration. */
#pragma once

#include "config/config.h"

void nodes_read(struct section top, struct config *config);

/* The `format` key of a stream or an output; if it is absent, what the path's ending says. */
const struct format *nodes_read_format(struct section section, const char *path);
