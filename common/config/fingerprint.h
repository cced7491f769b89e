/* Hashes of what the configuration files of all hosts must agree on. Paths and addresses may differ
 * from host to host, and `problem` and `run` come with each start, so none of those counts. */
#pragma once

#include "config/config.h"

enum fingerprint_part {
    FINGERPRINT_NODES,
    FINGERPRINT_STREAMS,
    FINGERPRINT_TERMS,
    FINGERPRINT_LINKS,
    FINGERPRINT_OUTPUT,
    FINGERPRINT_PARTS
};

struct fingerprint {
    uint64_t parts[FINGERPRINT_PARTS];
};

struct fingerprint fingerprint_of(const struct config *config);
/* The part in which two fingerprints differ, worded for "they disagree about <this>"; or NULL. */
const char *fingerprint_difference(const struct fingerprint *a, const struct fingerprint *b);
