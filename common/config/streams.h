/* A node's streams, as a configuration describes them. */
#pragma once

#include "config/config.h"

/* Leaves the spec alone if the node has no stream of this role. */
void streams_read(struct section node, enum role role, struct stream_spec *spec);

/* The format that the section's `format` key names, or else the one for the path's ending; or NULL.
 */
const struct format *streams_read_format(struct section section, const char *path);

/* The name under `lsl`, or NULL. With one, any key but `other_keys`, which end with NULL, is a
 * fault. */
const char *streams_read_lsl(struct section section, const char *const *other_keys);
