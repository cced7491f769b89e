/* Makes one TCP connection to a host name, at whichever of its addresses answers first. */
#pragma once

#include <uv.h>

#include "base/error.h"
#include "net/names.h"

struct dialler;

struct dial_result {
    int fd;                  /* the connected socket, which the owner takes; or -1 */
    union endpoint endpoint; /* that it is connected to */
    struct error fault;      /* why there is none */
};

typedef void dial_done(void *owner, const struct dial_result *result);

/* `done` is called once, from the loop, and the dialler is then gone. */
struct dialler *dialler_start(uv_loop_t *loop, const struct address *address, dial_done *done,
                              void *owner);
/* Ends the dialler without a call of `done`. Its lookup goes on, for the sake of the next. */
void dialler_cancel(struct dialler *dialler);
/* Whether it has no address to try yet. */
bool dialler_is_looking_up(const struct dialler *dialler);
