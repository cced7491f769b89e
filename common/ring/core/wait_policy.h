/* What a run does when some part of it is late or lost. A run on recordings waits, drops nothing,
 * and so gives the same result every time. A live run keeps pace with its sensors, and goes on
 * without whatever is late. `run.live` chooses between the two, and nothing else in the ring tests
 * that key. */
#pragma once

#include "config/settings.h"

struct wait_policy {
    /* The run holds while a node is missing, and fails if a node can never take part. */
    bool waits_for_nodes;
    /* A step waits for every node's batch. Otherwise a late node is left out of that step. */
    bool waits_for_input;
    /* The next batch waits for the solver. Otherwise it is filtered without being learned from. */
    bool waits_for_solver;
    /* A step waits until the output and the trace have room. Otherwise rows are dropped. */
    bool waits_for_output;
    /* An iteration that a fault spoiled is made again. Otherwise later ones make up for it. */
    bool repeats_lost_work;
};

struct wait_policy wait_policy_of(const struct settings *settings);
