/* The keys of a stream, and of the output. */
#pragma once

#include "config/config.h"

/* Reads a node's stream in this role. Leaves `spec` alone if the node has no such stream. */
void streams_read(struct section node, enum role role, struct stream_spec *spec);
/* Reads the `output` section. The nodes must have been read. */
void streams_read_output(struct section top, struct config *config);
