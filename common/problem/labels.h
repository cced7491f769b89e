/* The classes of a batch's samples. */
#pragma once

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

/* Those of the first `rows` samples. They cover fewer only if `labels` does. */
struct labels labels_cut(struct arena *arena, struct labels labels, size_t rows);

/* How many samples have this label. */
size_t labels_count(struct labels labels, size_t label);
