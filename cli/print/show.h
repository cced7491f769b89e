/* Prints a network's status in the form that the options ask for: tables, JSON or CSV. */
#pragma once

#include <stdio.h>

#include "client/network_status.h"
#include "command.h"

/* Prints the status, and then its warnings. Tables go to `to`; JSON and CSV always go to stdout. */
void show_network_status(struct context *context, const struct network_status *network, FILE *to);
/* Logs the status's warnings to stderr, after all that was printed to stdout so far. */
void show_warnings(const struct context *context, const struct network_status *network);
/* Only the last of those: that a frozen run has written nothing to --trace, if that is so. */
void show_empty_trace(const struct context *context, const struct network_status *network);
