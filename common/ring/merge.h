/* Checking a child's gather, and joining several into one. */
#pragma once

#include "wire/message.h"

/* Whether its shapes are those that the problem calls for. */
bool gather_fits(const struct gather *gather, const struct problem *problem);

/* Joins all but the views and the output, which a relay sums and a root keeps apart. */
struct gather gather_merge(struct arena *arena, const struct gather *parts, size_t count);
