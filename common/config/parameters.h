/* `problem.parameters`: any YAML mapping, turned into the JSON that an external solver gets. */
#pragma once

#include "config/section.h"

/* The key's mapping as JSON on one line, or NULL if the key is absent. */
const char *parameters_read(struct section section, const char *key);
