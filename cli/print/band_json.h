/* The keys that a filter in bands adds to --json. config/filter_json.c reads them back. */
#pragma once

#include <jansson.h>

#include "client/network_status.h"

/* Adds `stft` and `targets` to a state, and `band_filter` to each entry of its list of nodes. */
void band_json_add(const struct network_status *network, json_t *state, json_t *nodes);
/* The flags with which to dump a value, which may be such a state. */
size_t band_json_flags(const json_t *value);
