/* Results as Jansson values. Each function that returns a value returns a new reference. */
#pragma once

#include <jansson.h>

#include "client/network_status.h"

/* A number, or null for NaN and the infinities, which JSON cannot hold. */
json_t *json_number_or_null(double value);
/* A matrix as a list of rows. */
json_t *json_matrix(struct matrix matrix);
/* A list of strings. */
json_t *json_texts(const char *const *texts, size_t count);
/* The object that --json gives for every command that shows the network's status. */
json_t *json_network_status(const struct network_status *network);
/* Adds `quality` to an object, as null until some turn has measured it, and `values` if the outputs
 * are sorted. `kind` is the name of the run's kind, or NULL. */
void json_add_quality(json_t *object, const char *kind, struct quality quality);

/* Prints the value to stdout, on one line, and releases it. */
void json_print(json_t *value);
