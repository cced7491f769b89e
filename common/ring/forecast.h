/* The traffic that a run will cause, worked out from its settings. It assumes that no node is
 * silent and that no batch is left early, so it errs on the high side. */
#pragma once

#include "config/fit.h"

/* Bytes for each batch, as an average over the token's round. */
struct traffic {
    double sent, raw;
};

/* `rows` is the batch's length. The result has an entry for each node. */
struct traffic *forecast_traffic(struct arena *arena, const struct config *config,
                                 const struct node_shape *shapes, size_t outputs, size_t rows);
