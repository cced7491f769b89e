/* The filters that turn a node's channels into the few signals that it sends. They are stacked in
 * one matrix of weights, with a row for each channel of the first signal, then of the second. */
#pragma once

#include "problem/bands/components.h"
#include "problem/bands/weights.h"

/* Makes each signal one of the `usable` channels, spread evenly over those. */
void compression_start(struct matrix filters, size_t channels, signal_set usable);
/* Moves the filters some way toward the node's own parts of the first components. The node's
 * channels are the first signals of the covariances. */
void compression_follow(struct matrix filters, size_t channels, struct arena *scratch,
                        const struct components *components, const struct covariances *covariances);
