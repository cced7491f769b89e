/* What a node learns from when that is not just the present batch: a fading sketch of its history
 * (`run.memory`), or the latest samples of each class (`labels`). Both hold raw channels, because
 * compressed samples are useless once the filter has changed. Nodes that are given the same batches
 * and labels keep the same instants in the same rows, so their training data can be multiplied
 * together.
 *
 * A sketch of r rows costs about (channels) / r of a least-squares objective, because it blurs the
 * correlation between the channels and the residual. An anchor removes most of that. It is any
 * signal e that is near the residual and known to all nodes. Each node sums y e' exactly, and the
 * reference's node sketches d - e in place of d. Then E[y d'] is the sketches' product plus that
 * sum, and the sketch has little more to give than the curvature. */
#pragma once

#include "math/projection.h"
#include "math/sketch.h"
#include "problem/labels.h"

/* The samples that one iteration learns from: y and v with a column for each filter row, and d with
 * one for each output. A stream that is not used has no columns. */
struct training_data {
    struct samples signals, second, reference;
    struct samples labels;   /* only with NEEDS_LABELS */
    const bool *left_out[2]; /* for each column of `signals`, and of `second`, whether it is dead;
                                or NULL */
    struct projection_cache cache; /* of `signals`, if those are the batch's own */

    /* With an anchor e; else no columns. `reference` then stands for d - e. */
    struct matrix anchor;           /* E[y e'], filter rows x Q */
    struct matrix reference_offset; /* E[d^2 - (d - e)^2], 1 x Q; only beside a reference */
};

struct memory_options {
    bool labelled;      /* y is class 1 of the input, and v class 2 */
    size_t sketch_rows; /* or 0 for no sketch */
    double memory;      /* samples in which a sketch's power fades by 1/e */
    uint64_t seed;      /* of the sketches; the same on every node */
};

/* The latest samples of one class, for a labelled run without a sketch. */
struct class_store {
    struct samples samples; /* oldest first */
    size_t capacity;        /* the most rows that it holds: one batch */
    size_t fresh;           /* how many of its rows came with the latest batch */
};

/* To make one, zero it and set its options. */
struct memory {
    struct memory_options options;
    uint64_t first_sample; /* the stream index of the latest batch's first row */
    struct class_store classes[CLASSES];
    struct sketch signals, second, reference; /* of y, v and d */
    /* Sums of y e' and of d^2 - (d - e)^2, which fade as the sketches do. No columns until the
     * first anchor. */
    struct matrix anchor_sum, offset_sum;
};

/* Empties the memory, but keeps what it has allocated. */
void memory_forget(struct memory *memory);
/* Takes in a batch that starts at stream index `first_sample`. Call it once for each batch, all of
 * which have the same shape. What the memory keeps lives in the arena. */
void memory_add(struct arena *arena, struct memory *memory, struct training_data batch,
                struct labels labels, uint64_t first_sample);
/* The next three are for a memory with sketches. This one lets so many samples go by unseen. */
void memory_fade(struct memory *memory, double samples);
/* The samples that it holds, each counted by its faded weight. With labels, the rarer class counts
 * for both. */
double memory_weight(const struct memory *memory);
/* Copies all but the options. `to` takes its room from the arena the first time. */
void memory_copy(struct arena *arena, struct memory *to, const struct memory *from);
/* Takes some rows of the latest batch out of the sketches again: those that `rows` marks with
 * anything but 0. */
void memory_remove(struct memory *memory, struct training_data batch, struct labels rows);
/* Takes in the anchor of the latest batch, which must be zero in the rows that were taken out. */
void memory_add_anchor(struct arena *arena, struct memory *memory, struct training_data batch,
                       struct matrix anchor);
/* What to learn from now. Without labels or a sketch that is `batch` itself. Otherwise it points
 * into the memory, and is valid until that changes. */
struct training_data memory_training_data(struct arena *arena, const struct memory *memory,
                                          struct training_data batch);
/* Sketches the sketches again, into fewer rows. Nodes must give the same seed. A new seed for each
 * round keeps one fold's errors from lasting, while the nodes of a round still solve one problem.
 */
struct training_data memory_fold(struct arena *arena, struct training_data sketches, size_t rows,
                                 uint64_t seed);
