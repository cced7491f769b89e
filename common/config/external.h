/* The keys of `kind: external`, and what it asks of a network. */
#pragma once

#include "config/config.h"

/* Reads the top level's `solver`. */
void external_read_command(struct section top, struct config *config);
/* Sets the problem's `found_needs`: an external solver gets whatever streams the nodes have. */
void external_find_needs(const struct config *config, struct settings *settings);
/* Checks that an external problem can learn on this network. */
enum status external_fit_learning(const struct config *config, const struct settings *settings,
                                  struct error *error);
