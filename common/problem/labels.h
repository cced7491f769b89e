/* A small number for each sample of a batch, run-length encoded. That is the sample's class, or for
 * other users a mark such as "missing". */
#pragma once

#include <stdint.h>

#include "math/matrix.h"

#define CLASSES 2
#define ALL_CLASSES 3U /* a mask with a bit for each class */

/* Consecutive samples with one label: 1, 2, or 0 for any other. */
struct label_run {
    size_t length, label;
};

struct labels {
    struct label_run *runs;
    size_t count;
};

/* Encodes a column with a label for each sample. The runs cover all of its rows. */
struct labels labels_of(struct arena *arena, struct matrix column);

/* How many samples have this label. */
size_t labels_count(struct labels labels, size_t label);

/* How many samples the runs cover. */
size_t labels_rows(struct labels labels);

/* Encodes a byte for each of `rows` samples. If all are 0, the result has no runs. */
struct labels labels_pack(struct arena *arena, const uint8_t *each, size_t rows);
/* Decodes into a byte for each of `rows` samples, keeping the larger of the byte and the label, so
 * that several sets of labels can be merged. Runs beyond `rows` are ignored. */
void labels_merge_into(struct labels labels, uint8_t *each, size_t rows);
