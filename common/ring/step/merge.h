/* Merging the gathers of a node and its children into one that speaks for the whole branch. These
 * functions are pure. */
#pragma once

#include "wire/message.h"

/* Whether a gather from another node has the shapes that the problem calls for. */
bool gather_fits(const struct gather *gather, const struct problem *problem);

/* Merges all but the gaps and the signals. A relay sums the signals, and a root keeps them apart.
 * The first part is the node's own. */
struct gather gather_merge(struct arena *arena, const struct gather *parts, size_t count);
