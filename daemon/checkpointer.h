/* Keeps a node's checkpoint in its `state_dir`: reads it once, and replaces it as the filter moves.
 * Without a `state_dir`, a zeroed checkpointer does nothing. */
#pragma once

#include <limits.h>
#include <uv.h>

#include "ring/ring.h"
#include "wire/checkpoint.h"

/* What tells one state of a node's filter from another. */
struct saved_point {
    uint64_t run, iteration, mode;
};

struct checkpointer {
    const struct config *config;
    size_t self; /* this node's index in the configuration */
    struct ring *ring;
    char path[PATH_MAX]; /* of the checkpoint; empty if none may be written */
    uv_timer_t timer;    /* runs from the first run on, every half timeout */
    uv_work_t work;

    struct arena arena;         /* holds `node_names` */
    const char **node_names;    /* of the whole network, in the configuration's order */
    struct checkpoint loaded;   /* as it was read at the daemon's start */
    struct buffer loaded_bytes; /* these two hold what that points to */
    struct arena loaded_arena;
    bool has_loaded;          /* there was one, and no run has used it yet */
    struct buffer bytes;      /* the encoded checkpoint that was last written */
    bool writing;             /* `work` is on libuv's pool */
    int write_errno;          /* of the latest write; 0 if it succeeded */
    struct saved_point saved; /* of the latest write */

    /* Each has an empty text while there is nothing to warn of. */
    struct error set_aside_warning, write_warning;
    const char *warnings[MAX_REPORT_WARNINGS]; /* the list that the latest report points to */
};

/* Makes the `state_dir`, and reads the checkpoint in it if there is one. */
enum status checkpointer_open(struct checkpointer *checkpointer, uv_loop_t *loop,
                              const struct config *config, size_t self, struct ring *ring,
                              struct error *error);
/* Writes the last filter. Call this after the loop has ended, and before the ring is destroyed. */
void checkpointer_close(struct checkpointer *checkpointer);

/* Call this as each run opens, with its `run.timeout` in seconds. From then on the checkpoint is
 * replaced every half timeout, if the filter has moved. */
void checkpointer_set_timeout(struct checkpointer *checkpointer, double timeout);

/* The ring's actions of the same names.  */
const struct checkpoint *checkpointer_restore(struct checkpointer *checkpointer,
                                              const struct checkpoint *present, bool is_retry);
void checkpointer_save_soon(struct checkpointer *checkpointer);
/* Adds the warnings about checkpoints to a report. */
void checkpointer_describe(struct checkpointer *checkpointer, struct report *report);
