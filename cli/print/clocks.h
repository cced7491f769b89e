/* The nodes' clocks for people. Only a run in bands knows them. */
#pragma once

#include "base/buffer.h"
#include "client/network_status.h"
#include "print/table.h"

bool clocks_are_known(const struct network_status *network);
/* Adds two cells: by how much the node's clock is fast, and its start offset. */
void clocks_add_cells(struct table *table, const struct report *node);
/* Appends the same for each node whose clock is known, as one line. */
void clocks_describe(const struct network_status *network, struct buffer *text);
