/* Orders: the downward half of a step.
 *
 * A step's root sends one order down the step's tree. It ends that step, with the update to the
 * filter if there was one, and it begins the next, with the token. Every node passes it on to its
 * children first and then applies it, the root too. An order names its run, epoch and step, and a
 * node takes only the very next one, from its parent. So all members of an epoch apply the same
 * orders in the same sequence. */
#pragma once

#include "ring/data/compress.h"
#include "ring/data/spares.h"
#include "ring/step/sync.h"

/* The parts that an order acts on. It has no state of its own. */
struct orders {
    const struct environment *env;
    const struct run *run;
    struct cursor *cursor;
    const struct topology *topology;
    struct transport *transport;
    struct input *input;
    struct filter *filter;
    struct rollback *rollback;
    struct gaps *gaps;
    struct node_memory *memory;
    struct spares *spares;
    struct anchor *anchor;
    struct compressor *compressor;
    struct heartbeat *heartbeat;
    struct sync *sync;
    struct bands *bands;
};

/* At a root: an order with the next stamp and the present token. The caller sets its step. */
struct order order_draft(const struct orders *orders, const struct gather *all);
/* At a root: the order that the schedule puts after this step, without any update. */
struct order order_next(const struct orders *orders, const struct gather *all, bool learned);
/* An order that keeps the output going, while the present step is still being solved. */
struct order order_during_solve(const struct orders *orders, const struct gather *all);

/* Sends an order to one child, without the fields that the child can work out. */
void order_send(const struct orders *orders, size_t child, const struct order *order);
/* At a root: sends the same order to each child, and applies it. */
enum status order_give(const struct orders *orders, const struct order *order, struct error *error);
/* At the updater: passes the token on without an iteration. */
enum status order_skip_turn(const struct orders *orders, const struct gather *all, bool loses_batch,
                            struct error *error);
/* Applies all of an order but its change to the blocks, which the caller has made. */
enum status order_apply(const struct orders *orders, const struct order *order,
                        struct error *error);
/* Ignores an order that is not the next one. Fails on one that does not fit the run. */
enum status order_receive(const struct orders *orders, size_t peer, const struct order *received,
                          struct error *error);
