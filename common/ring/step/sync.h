/* The sync step, with which every epoch opens.
 *
 * Each node tells the root the shape of its streams and its resume point, which is how far it has
 * come. The root checks that the shapes fit the problem, settles what the settings left open, and
 * takes the furthest token. Its order gives all of that to every node, so all resume from the same
 * point. If a node that the run cannot do without is missing, the order is to hold instead, until
 * the next epoch. */
#pragma once

#include "ring/bands/bands.h"
#include "ring/data/anchor.h"
#include "ring/data/rollback.h"
#include "ring/membership/heartbeat.h"
#include "ring/step/mode.h"

struct sync {
    const struct environment *env;
    struct run *run;
    struct cursor *cursor;
    const struct topology *topology;
    struct input *input;
    struct filter *filter;
    struct rollback *rollback;
    struct gaps *gaps;
    struct node_memory *memory;
    struct anchor *anchor;
    struct membership *membership;
    struct heartbeat *heartbeat;
    const struct mode_switch *modes;
    struct bands *bands;

    /* Automatic runs all have one number, so an origin tells apart those that began separately. A
     * node that meets another origin than its own has joined a run that began without it. */
    uint64_t origin;       /* 0 until the run's first batch */
    uint64_t fresh_origin; /* that this node gives a run which has none */
    /* For each node, its Gamma if that is too wide to send with every gather; else no columns. */
    struct matrix *gammas;
    /* This node's inputs began at another place than those of the automatic run that it has met, so
     * it must enter that run anew. */
    bool must_reenter;
};

void sync_reset(struct sync *sync);
/* For a run that dasfctl starts on all nodes at once, whose number is its origin. */
void sync_set_origin(struct sync *sync, uint64_t origin);
/* For an automatic run. `nonce` differs from one start of a daemon to the next. */
void sync_set_fresh_origin(struct sync *sync, uint64_t nonce);

void sync_begin(struct sync *sync, uint64_t epoch);
/* Takes the inputs' shape if it has just come, and regroups if this epoch began without it. */
enum status sync_await_shape(struct sync *sync, struct error *error);
/* Adds this node's shape and resume point to its gather. */
void sync_answer(struct sync *sync, struct arena *arena, struct gather *own);
/* At the root: fills in the order that follows the step. Fails if the shapes do not fit. */
enum status sync_decide(struct sync *sync, const struct gather *all, struct order *order,
                        struct error *error);
/* On every node: takes what that order settles. Fails if the run cannot go on with this node. */
enum status sync_apply(struct sync *sync, const struct order *order, struct error *error);
void sync_tick(struct sync *sync);
