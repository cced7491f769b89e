/* Shares a draft's channels among its nodes. */
#pragma once

#include "init/draft.h"

/* Sets the draft's nodes, of which there must be at least one for each device. */
void sharing_set_nodes(struct draft *draft, size_t nodes);
