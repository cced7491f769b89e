/* Lets several streams of a node be read from one source, by merging the keys that say how. */
#pragma once

#include "base/arena.h"
#include "stream/describe/spec.h"

/* Adds the keys of `spec`, a stream of the same source, to `own`. Returns false, and changes
 * nothing, if the two must be read in different ways. */
bool spec_merge(struct stream_spec *own, struct arena *arena, const struct stream_spec *spec);
