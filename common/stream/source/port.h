/* The bytes at a path: of a file, a FIFO, a device or stdin. A port that `reopens` outlasts what is
 * at its path, and gives the bytes of one opening after another. No function waits. */
#pragma once

#include <sys/stat.h>

#include "base/buffer.h"
#include "stream/describe/spec.h"

#define PORT_TAIL_BYTES 64

struct port {
    const char *path, *name; /* the name is for messages */
    bool follow;
    unsigned baud;
    bool reopens;

    int fd;              /* -1 while nothing is open */
    struct stat facts;   /* of what is open */
    bool is_terminal;    /* such as a serial device, but not stdin */
    uint64_t offset;     /* bytes that this opening has given */
    const char *absence; /* why the path cannot be opened, in static text; or NULL */

    /* Only of a port that reopens. */
    int events;           /* an epoll descriptor of the next two, and of `fd` unless it is a file */
    int timer;            /* ticks when the path is to be looked at */
    int changes;          /* an inotify descriptor that tells when a file grows; or -1 */
    uint64_t ticks;       /* so far */
    uint64_t last_heard;  /* the tick of the latest bytes */
    uint64_t rests_until; /* the tick before which nothing is opened or read */
    bool at_end;          /* of a file, for now */
    bool is_replaced;     /* the path leads elsewhere, so this opening ends once it is drained */
    uint8_t tail[PORT_TAIL_BYTES]; /* the last bytes that a file gave */
};

#define PORT_TICKS_A_SECOND 10

static inline bool path_is_stdin(const char *path)
{
    return path[0] == '-' && path[1] == '\0';
}

/* Close the port only if this succeeds. */
enum status port_open(struct port *port, const struct stream_spec *spec, bool live,
                      struct error *error);
void port_close(struct port *port);

/* What to poll before `port_read`. */
int port_descriptor(const struct port *port);
/* Appends the bytes that have arrived, if any, and sets `ended` if this opening has no more. Only a
 * port that does not reopen can fail. */
enum status port_read(struct port *port, struct buffer *to, bool *ended, struct error *error);

/* Goes on to the next opening, as soon as the path allows. */
void port_reopen(struct port *port);
/* Closes a FIFO for a second, which ends its writer, so that whatever started that can start it
 * again. */
void port_break(struct port *port);
