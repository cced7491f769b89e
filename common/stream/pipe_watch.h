/* Watches the reading end of a FIFO that this process writes, to tell when its reader has gone or
 * has been replaced. A write fails only while there is no reader at all, so by writing alone, one
 * that restarts quickly would go unnoticed, and would get no header. */
#pragma once

#include <stdbool.h>

#include "base/buffer.h"

struct pipe_watch {
    int pipe;       /* the writing end, which is the caller's; -1 if nothing is watched */
    int events;     /* an inotify descriptor for the FIFO; -1 if the system has none to spare */
    bool saw_close; /* a reader has closed the FIFO, so the next to open it is a new one */
};

#define PIPE_WATCH_NONE ((struct pipe_watch){.pipe = -1, .events = -1})

struct pipe_watch pipe_watch_start(int pipe);
void pipe_watch_stop(struct pipe_watch *watch);

/* Whether the FIFO has no reader now, or has had a new one since the last call. */
bool pipe_watch_reader_left(struct pipe_watch *watch);
/* Takes out of the FIFO what its reader left, which may begin in the middle of a row. Returns false
 * if that is not allowed. */
bool pipe_watch_take_unread(struct pipe_watch *watch, struct buffer *unread);
