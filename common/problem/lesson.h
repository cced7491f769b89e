/* What a node learns from: the batch itself, or what it keeps of each class. Every node that is
 * given the same batches and labels picks the same samples. */
#pragma once

#include "math/matrix.h"

#define CLASSES 2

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

/* Samples x filter rows of y and v, and x outputs of d. One that is not used has no columns. */
struct lesson {
    struct matrix signals, second, reference;
};

struct class_store {
    struct matrix samples;  /* the latest, in order */
    size_t capacity, fresh; /* rows; of those held, how many the latest batch brought */
};

/* A zeroed one is empty. */
struct recall {
    struct class_store classes[CLASSES];
};

/* Whether a batch with these labels would bring anything, and leave no class empty. */
bool recall_would_teach(const struct recall *recall, struct labels labels);
/* Once for each batch, all of which have the same length. The stores grow into the arena. */
void recall_add(struct arena *arena, struct recall *recall, struct lesson batch,
                struct labels labels);
/* Class 1 as y, and class 2 as v. It points into the stores. */
struct lesson recall_lesson(const struct recall *recall);
/* The first class, from 1, of which there has been no sample; or 0. */
size_t recall_empty_class(const struct recall *recall);
