/* What a node learns from when that is not the batch itself: a sketch of its history, or what it
 * keeps of each class. Nodes that are given the same batches and labels pick the same samples. */
#pragma once

#include "math/projection.h"
#include "math/sketch.h"
#include "problem/labels.h"

/* Samples x filter rows of y and v, and x outputs of d. One that is not used has no columns. */
struct training_data {
    struct samples signals, second, reference;
    struct projection_cache cache; /* of `signals`, if those are the batch's own */
};

struct memory_options {
    bool labelled;      /* y is class 1 of the input, and v class 2 */
    size_t sketch_rows; /* or 0 */
    double memory;      /* samples in which a sketch fades by 1/e */
    uint64_t seed;
};

struct class_store {
    struct samples samples; /* the latest, in order */
    size_t capacity, fresh; /* rows; of those held, how many the latest batch brought */
};

/* Set the options of a zeroed one. */
struct memory {
    struct memory_options options;
    uint64_t first_sample; /* of the latest batch */
    struct class_store classes[CLASSES];
    struct sketch signals, second, reference;
};

/* Empties it, and keeps its room. */
void memory_forget(struct memory *memory);
/* Once for each batch, all of which have the same shape. What it keeps lives in the arena. */
void memory_add(struct arena *arena, struct memory *memory, struct training_data batch,
                struct labels labels, uint64_t first_sample);
/* Takes the rows with a label other than 0 out of the sketches of the latest batch. */
void memory_remove(struct memory *memory, struct training_data batch, struct labels rows);
/* Without labels or a sketch, that is the batch. Otherwise it points into the recall. */
struct training_data memory_training_data(const struct memory *memory, struct training_data batch);
