/* Compresses this node's frames into the signals that it sends, and keeps what the root has told it
 * about them: whether they are wanted, and with `drift: blind` when to take them. */
#pragma once

#include "ring/bands/frames.h"
#include "ring/data/filter.h"

struct sender {
    const struct environment *env;
    const struct run *run;
    struct retimer *retimer;
    const struct frames *frames;
    struct filter *filter;

    enum band_role role;
    bool is_searching; /* as in a `struct band_clock` */
    bool has_clock;    /* a root has found its clock at some time */
    bool is_muted;     /* it has joined a frozen run without its part of the filter */

    bool has_sent;
    uint64_t began, changed;          /* as in a `struct band_part` */
    uint64_t placements;              /* the retimer's, when it last looked */
    signal_set dead;                  /* likewise, the channels that were dead */
    double margins[MAX_BAND_SIGNALS]; /* dB, at which each signal is expected to fit the budget */
};

void sender_reset(struct sender *sender);
void sender_begin(struct sender *sender, bool under_way);
/* After the frames have been analysed: notes what other nodes must know of them. */
void sender_note_frames(struct sender *sender);
/* The node's part of the step. The list is empty if it has nothing to send. */
struct band_parts sender_make_part(struct sender *sender, struct arena *arena);
void sender_obey(struct sender *sender, const struct directive *directive);
/* The step's root is the reference of all clocks, and always kept. */
void sender_become_root(struct sender *sender);
