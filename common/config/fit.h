/* Whether a problem fits a network: its keys, its matrices and its inputs' length. Both
 * `dasfctl check` and a starting run ask here. */
#pragma once

#include "config/config.h"

/* Whether the nodes have the streams and keys that the problem needs. */
enum status fit_streams(const struct config *config, const struct settings *settings,
                        struct error *error);

/* Whether a run with these settings has any use for a stream in this role. */
bool fit_uses(const struct config *config, const struct settings *settings, enum role role);

/* Whether a node's matrices have the right shapes for the `channels` of its input. */
enum status fit_terms(const struct node_config *node, const struct problem *problem,
                      const struct terms *terms, size_t channels, struct error *error);

/* The path of a node's first stream, for messages. */
const char *fit_first_path(const struct node_config *node);

/* Whether a node's streams, which hold `samples`, are long enough to learn anything from. */
enum status fit_length(const struct config *config, const struct settings *settings, size_t node,
                       uint64_t samples, bool learns, struct error *error);
/* Words the warning that this node's input is the shortest, and ends the run after `samples`. */
void fit_describe_shortest(const struct config *config, size_t node, uint64_t samples,
                           struct error *warning);

/* Whether the network has the streams that the problem learns from. A run with `learn: false` can
 * do without them. */
enum status fit_learning(const struct config *config, const struct settings *settings,
                         struct error *error);
