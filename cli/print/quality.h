/* How good the filter is, in the terms of the run's kind of problem. A kind is given by its name,
 * as reports and traces carry it. The name may be NULL, or one that this version does not know. */
#pragma once

#include <stdio.h>

#include "base/text.h"
#include "client/network_status.h"
#include "problem/kind.h"

/* The kind of this name, or NULL. */
const struct kind *quality_kind(const char *name);
/* Whether there is such a kind, and it has a filter for each frequency band. */
bool quality_kind_is_in_bands(const char *name);
/* What the filter achieves, such as "explains 64.3% of the variance". It is empty if the kind is
 * unknown, or the value is not finite. */
struct phrase quality_in_words(const char *kind, double value);
/* The value of a quality, or NaN if no turn has measured it. */
double quality_value(struct quality quality);
/* Prints a line with each output's strength, if the outputs are sorted. */
void quality_print_values(const char *kind, struct quality quality, FILE *to);
/* What the network's filter has achieved, as a clause: "the filter explains 64.3% of the variance".
 * A frozen filter that never learned in this run has no quality, so the clause tells how much it
 * has filtered. It is empty if there is nothing to tell yet. */
struct phrase quality_of_run(const struct network_status *network);
