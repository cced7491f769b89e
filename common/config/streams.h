/* The keys of a stream, and of the output. */
#pragma once

#include "config/config.h"

/* Leaves the spec alone if the node has no such stream. */
void streams_read(struct section node, enum role role, struct stream_spec *spec);
/* After the nodes. */
void streams_read_output(struct section top, struct config *config);
