/* Freezing and resuming learning, for `dasfctl freeze` and `dasfctl learn`.
 *
 * The mode is a number that is odd while the run is frozen. A command at any node makes a larger
 * one and floods it, and every node keeps the largest that it has seen. The sync step does the same
 * for nodes that were away. So the nodes agree on the latest command without any of them being in
 * charge.
 *
 * Only a step's root acts on the mode, by ordering no more learning. The steps go on as before, so
 * the output has no gap. */
#pragma once

#include "ring/core/transport.h"

/* The parts that a change of mode acts on. The mode itself is in the run. */
struct mode_switch {
    const struct environment *env;
    struct run *run;
    struct cursor *cursor;
    struct transport *transport;
};

/* Fails if no run is under way, or if it lacks the streams to learn from. */
enum status mode_command(const struct mode_switch *modes, bool frozen, struct error *error);
/* Takes a mode that is later than this node's, and returns whether it was. */
bool mode_take(const struct mode_switch *modes, uint64_t mode);
/* The same, and passes it on. `from` is a peer, or this node. */
void mode_spread(const struct mode_switch *modes, size_t from, struct mode_change change);
