/* The classes of a batch's samples. */
#pragma once

#include <stdint.h>

#include "math/matrix.h"

#define CLASSES 2
#define ALL_CLASSES 3U /* as bits */

/* Consecutive samples with one label: 1, 2, or 0 for any other. */
struct label_run {
    size_t length, label;
};

struct labels {
    struct label_run *runs;
    size_t count;
};

/* From one column. The runs cover all of its rows. */
struct labels labels_of(struct arena *arena, struct matrix column);

/* How many samples have this label. */
size_t labels_count(struct labels labels, size_t label);

/* Between runs and a byte for each of `rows` samples. Runs that are all 0 pack to none. */
struct labels labels_pack(struct arena *arena, const uint8_t *each, size_t rows);
/* Raises each byte to its sample's label. */
void labels_raise(struct labels labels, uint8_t *each, size_t rows);
