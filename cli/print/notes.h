/* What is or was wrong with single nodes, as sentences. `status` and both forms of `watch` show the
 * same ones. */
#pragma once

#include "client/network_status.h"

enum note_kind {
    NOTE_REASON, /* why the node is waiting or down; it goes when the node is back */
    NOTE_RATE,   /* its input's measured rate differs from the run's */
    NOTE_COUNT   /* how often something has happened in this run */
};

struct note {
    enum note_kind kind;
    size_t node;
    char text[ERROR_TEXT_SIZE];
};

struct notes {
    struct note *items; /* all reasons, and then each node's other notes */
    size_t count;
};

/* The notes live in the arena. */
struct notes notes_of(struct arena *arena, const struct network_status *network);
