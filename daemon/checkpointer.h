/* Keeps a node's checkpoint in its `state_dir`: reads it once, and replaces it as the filter moves.
 * Without a `state_dir`, a zeroed keeper does nothing. */
#pragma once

#include <limits.h>
#include <uv.h>

#include "ring/ring.h"
#include "wire/checkpoint.h"

struct checkpointer {
    const struct config *config;
    size_t self;
    struct ring *ring;
    char path[PATH_MAX];
    uv_timer_t timer;
    uv_work_t work;

    struct arena arena;
    const char **network;
    struct checkpoint
        found;           /* at the daemon's start; its node is NULL once it is used, or if none */
    struct buffer bytes; /* being written, while `busy` */
    bool busy;
    int cause;
    uint64_t run, iteration; /* of the latest that was written */

    struct error set_aside, unwritten; /* warnings, if they have a text */
    const char *warnings[MAX_REPORT_WARNINGS];
};

enum status checkpointer_open(struct checkpointer *checkpointer, uv_loop_t *loop,
                              const struct config *config, size_t self, struct ring *ring,
                              struct error *error);
/* Once the loop has run dry: writes the last filter. */
void checkpointer_close(struct checkpointer *checkpointer);

/* Call this as each run opens, with its `run.timeout` in seconds. From then on the checkpoint is
 * replaced every half timeout, if the filter has moved. */
void checkpointer_set_timeout(struct checkpointer *checkpointer, double timeout);

/* The ring's action of that name. Only a daemon's first run resumes. */
bool checkpointer_restore(struct checkpointer *checkpointer, const struct problem *problem,
                          const struct shown_filter filters[SIDES]);
/* Adds its warnings. */
void checkpointer_describe(struct checkpointer *checkpointer, struct report *report);
