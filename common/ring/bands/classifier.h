/* At the root: the class of each frame of a batch, from the labels or else from the detector. */
#pragma once

#include "ring/bands/synthesis.h"

struct classifier {
    const struct environment *env;
    const struct run *run;
    const struct listener *listener;
    const struct synthesis *synthesis;

    struct detector *detector; /* NULL if the run has labels */
    uint8_t *classes;          /* of the frames since the last batch ended */
    size_t count, capacity;
    uint64_t next_frame;
    float complex *principal; /* room for a `struct detector_frame` */
    float *snr;
};

void classifier_begin(struct classifier *classifier);
/* Takes a frame whose output has just been made, with its class by the labels. */
void classifier_add(struct classifier *classifier, const struct band_frame *frame, uint8_t label);
/* The classes of the frames since the last call, which end before frame `end`; or none. */
struct labels classifier_take(struct classifier *classifier, uint64_t end);
