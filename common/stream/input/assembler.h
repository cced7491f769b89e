/* Cuts the rows of a node's tracks into batches, and conditions each stream of a batch. With
 * `run.latency`, each batch here is a slice of the run's. */
#pragma once

#include "stream/describe/slicing.h"
#include "stream/dsp/conditioner.h"
#include "stream/dsp/threshold.h"
#include "stream/input/missing_count.h"
#include "stream/input/shaper.h"

struct assembler {
    struct track_set *tracks;
    const struct shaper *shaper;
    const struct batcher_options *options;
    struct slicing slicing;
    struct conditioner conditioners[ROLE_COUNT]; /* zeroed for labels, and for absent streams */
    struct threshold threshold;                  /* zeroed unless the labels have `above` */
    bool reported_frequent_holes;
    struct missing_count missing;

    size_t capacity;  /* rows that the batch under way has room for; 0 between batches */
    uint64_t batches; /* delivered or left out so far, which is the next one's index */
    uint64_t rows;    /* in those batches */
    bool ended;       /* the last batch has been delivered */
};

/* The shaper must be complete, and all that is pointed to must outlive the assembler. `rate` is the
 * run's, in Hz. */
struct assembler assembler_create(struct arena *arena, struct track_set *tracks,
                                  const struct shaper *shaper,
                                  const struct batcher_options *options, double rate);

/* Takes a zeroed assembler too. */
void assembler_free(struct assembler *assembler);

/* Goes on filling `batch` as far as the tracks' data allows, and returns whether it is complete. */
bool assembler_fill(struct assembler *assembler, struct batch *batch);

/* Gives each warning once. Returns whether there was one. */
bool assembler_take_notice(struct assembler *assembler, struct error *notice);

/* The rows that have lacked a value, in any of the node's streams. */
uint64_t assembler_missing_rows(const struct assembler *assembler);
