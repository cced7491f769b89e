/* The limits on every size that a user or a peer chooses. docs/reference/configuration.md lists
 * them. */
#pragma once

#include <stddef.h>

#define KIB ((size_t)1024)
#define MIB (KIB * KIB)

#define MAX_NODES 4096
#define MAX_NAME_BYTES 64
#define MAX_COLUMNS 65536    /* in one input */
#define MAX_FILTER_ROWS 4096 /* on one node */
#define MAX_OUTPUTS 64
#define MAX_OUTPUT_FILES 8192 /* entries of `output` */
#define MAX_DIRECTIONS 16
#define MAX_SKETCH_ROWS 1000000
#define MAX_TIMEOUT 3600             /* seconds */
#define MAX_BATCH_BYTES (1024 * MIB) /* one batch of one node, in memory */
#define MAX_LINE_BYTES (4 * MIB)
#define MAX_FRAME_BYTES (256 * MIB)
/* Connections that have not yet said who they are, beyond one for each node. */
#define MAX_PENDING_CONNECTIONS 256
#define MAX_CONFIG_BYTES (16 * MIB)
#define MAX_CONFIG_DEPTH 16
#define MAX_CONFIG_VALUES 2000000 /* with every alias expanded */

#define COUNT_OF(array) (sizeof(array) / sizeof *(array))

static inline size_t min_size(size_t a, size_t b)
{
    return a < b ? a : b;
}

static inline size_t max_size(size_t a, size_t b)
{
    return a > b ? a : b;
}
