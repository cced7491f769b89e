/* The spectra of this node's own channels in the frames of the present step. A step has the frames
 * that end in its rows. */
#pragma once

#include "math/stft.h"
#include "problem/bands/signal_set.h"
#include "ring/data/retimer.h"

struct frame_range {
    uint64_t first;
    size_t count;
};

struct frames {
    const struct environment *env;
    const struct run *run;
    const struct cursor *cursor;
    const struct retimer *retimer;

    struct stft stft;
    struct stamp stamp; /* of the step that the rest is of */
    size_t count;       /* its frames; 0 if the node was left out */
    struct band_frame *each;
    uint8_t *classes;   /* of each frame, by this node's labels */
    struct arena arena; /* holds those */

    uint64_t next_frame; /* the first that has not been judged for flat channels */
    uint64_t flat_frames[MAX_BAND_SIGNALS]; /* in a row, while another channel had a signal */
    signal_set dead;                        /* the channels that have been so for long */
};

void frames_reset(struct frames *frames);
void frames_free(struct frames *frames);
void frames_begin(struct frames *frames);

struct frame_range frames_of_step(const struct cursor *cursor);
/* Transforms the step's frames. A channel is absent from one in which it is flat, or lacks many
 * values. */
void frames_analyse(struct frames *frames);
/* Whether that has been done for the present step. */
bool frames_are_present(const struct frames *frames);
/* The spectrum of one channel in a frame that begins at any of the node's own samples. */
void frames_analyse_one(const struct frames *frames, int64_t start, size_t channel,
                        float complex *spectrum);
