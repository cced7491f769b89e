/* Results as JSON, on Jansson. */
#pragma once

#include <jansson.h>

#include "picture.h"

/* null if it is not finite. */
json_t *json_measure(double value);
json_t *json_matrix(struct matrix matrix);
json_t *json_texts(const char *const *texts, size_t count);
/* The one shape of status, filter, wait and local. */
json_t *json_picture(const struct picture *picture);

/* To stdout, on one line. Releases the value. */
void json_print(json_t *value);
