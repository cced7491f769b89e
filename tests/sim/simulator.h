/* Many rings in one process, on a clock of its own. The seed decides how long every frame, solve
 * and batch takes, so each seed is another order of events, and a failure replays from it. */
#pragma once

#include "wires.h"

/* `settings` is the YAML of all but the `nodes` section. The nodes are n0, n1 and so on. */
struct simulator *simulator_create(uint64_t seed, struct world world, const char *settings);
void simulator_destroy(struct simulator *simulator);

/* Starts a run from a node that the seed picks. */
void simulator_start(struct simulator *simulator);
void simulator_run(struct simulator *simulator, double seconds);

/* With `silently`, as in a power cut, its peers are not told. */
void simulator_crash(struct simulator *simulator, size_t node, bool silently);
void simulator_restart(struct simulator *simulator, size_t node);

struct report simulator_report(struct simulator *simulator, size_t node);
/* The blocks of all nodes, stacked, with zeros for those that are down. */
struct matrix simulator_filter(struct simulator *simulator, struct arena *arena);
