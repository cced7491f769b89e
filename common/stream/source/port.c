/* A port that reopens hands out one epoll descriptor, which is ready when bytes have come or a
 * timer has ticked. At each tick it looks at its path: to open it if it is absent, and to see
 * whether it still leads to what is open. Watching the folder instead would miss a link's target, a
 * folder that vanishes with its device, and a network file system. */
#include "stream/source/port.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/inotify.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include "base/bounds.h"
#include "stream/source/serial.h"

#define READ_SIZE (128 * KIB)

/* Unlike strerror's, this text is the same for every thread and is never overwritten. */
static const char *text_of(int cause)
{
    const char *text =
        cause == ENOTTY ? "it is no serial device, so it takes no `baud`" : strerrordesc_np(cause);
    return text ? text : "unknown error";
}

/* Opens the path, and returns 0 or else the errno. Without O_NONBLOCK, opening a FIFO waits for a
 * writer. With it, poll() does the waiting, and reports the end only after a writer has come and
 * gone. */
static int open_path(struct port *port)
{
    bool is_stdin = path_is_stdin(port->path);
    int fd = is_stdin ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 3)
                      : open(port->path, O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
    int cause = fd < 0 || fstat(fd, &port->facts) != 0               ? errno
                : S_ISDIR(port->facts.st_mode)                       ? EISDIR
                : port->baud > 0 && !serial_make_raw(fd, port->baud) ? errno
                                                                     : 0;
    if (cause != 0 && fd >= 0)
        close(fd);
    port->fd = cause == 0 ? fd : -1;
    port->is_terminal = cause == 0 && !is_stdin && isatty(fd);
    port->absence = cause == 0 ? NULL : text_of(cause);
    port->offset = 0;
    port->at_end = port->is_replaced = false;
    return cause;
}

static bool is_file(const struct port *port)
{
    return port->fd >= 0 && S_ISREG(port->facts.st_mode);
}

static bool listen_to(const struct port *port, int fd)
{
    struct epoll_event event = {.events = EPOLLIN, .data.fd = fd};
    return epoll_ctl(port->events, EPOLL_CTL_ADD, fd, &event) == 0;
}

/* A descriptor is taken out of the epoll set by hand, because a forked child may share it. */
static void release(const struct port *port, int fd)
{
    if (fd < 0)
        return;
    if (port->events >= 0)
        epoll_ctl(port->events, EPOLL_CTL_DEL, fd, NULL);
    close(fd);
}

/* Has what was just opened wake the reader, and returns whether it can. A file that inotify does
 * not watch is still read at each tick. */
static bool watch(struct port *port)
{
    release(port, port->changes);
    port->changes = is_file(port) ? inotify_init1(IN_NONBLOCK | IN_CLOEXEC) : -1;
    if (port->changes >= 0 && inotify_add_watch(port->changes, port->path, IN_MODIFY) >= 0)
        listen_to(port, port->changes);
    return port->fd < 0 || is_file(port) || listen_to(port, port->fd);
}

static bool start_ticking(struct port *port)
{
    struct timespec tick = {.tv_nsec = 1000000000 / PORT_TICKS_A_SECOND};
    port->events = epoll_create1(EPOLL_CLOEXEC);
    port->timer = timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC);
    return port->events >= 0 && port->timer >= 0 && listen_to(port, port->timer) &&
           timerfd_settime(port->timer, 0, &(struct itimerspec){tick, tick}, NULL) == 0;
}

/* Whether a path that cannot be opened may simply not be ready. A device that has just been plugged
 * in belongs to root until udev has seen it. */
static bool may_come(const struct port *port, int cause)
{
    return cause == ENOENT || cause == ENODEV || cause == ENXIO || cause == EIO || cause == EBUSY ||
           (cause == EACCES && port->baud > 0);
}

enum status port_open(struct port *port, const struct stream_spec *spec, bool live,
                      struct error *error)
{
    bool is_stdin = path_is_stdin(spec->path);
    *port = (struct port){.path = spec->path,
                          .name = is_stdin ? "stdin" : spec->path,
                          .follow = spec->follow,
                          .baud = spec->baud,
                          .events = -1,
                          .timer = -1,
                          .changes = -1};
    int cause = open_path(port);
    port->reopens =
        (spec->follow || (live && !is_file(port))) && !is_stdin && spec->path_count == 0;
    if (cause == EISDIR)
        return bad_input(error, "%s is a folder, not a file", port->name);
    if (cause != 0 && !(port->reopens && may_come(port, cause)))
        return bad_input(error, "cannot open %s: %s", port->name, port->absence);
    if (port->reopens && !start_ticking(port)) {
        error_set(error, STATUS_FAILED, "cannot watch %s: %s", port->name, strerror(errno));
        port_close(port);
        return STATUS_FAILED;
    }
    /* A device that cannot be waited for, such as /dev/null, is read once. */
    port->reopens = port->reopens && watch(port);
    return STATUS_OK;
}

void port_close(struct port *port)
{
    release(port, port->fd);
    release(port, port->changes);
    release(port, port->timer);
    if (port->events >= 0)
        close(port->events);
}

static bool is_resting(const struct port *port)
{
    return port->ticks < port->rests_until;
}

int port_descriptor(const struct port *port)
{
    if (!port->reopens)
        return port->fd;
    return is_resting(port)                 ? port->timer
           : is_file(port) && !port->at_end ? port->fd
                                            : port->events;
}

/* The new descriptor comes first, so that a FIFO is never without a reader. */
static void open_again(struct port *port)
{
    int old = port->fd;
    open_path(port);
    release(port, old);
    if (!watch(port)) {
        port->absence = text_of(errno);
        release(port, port->fd);
        port->fd = -1;
    }
}

void port_reopen(struct port *port)
{
    /* What ends without a byte may do so at once each time, and must not keep a core busy. */
    if (port->offset == 0 && !is_resting(port))
        port->rests_until = port->ticks + 1;
    if (port->fd >= 0)
        open_again(port);
}

void port_break(struct port *port)
{
    release(port, port->fd);
    port->fd = -1;
    port->rests_until = port->ticks + PORT_TICKS_A_SECOND;
}

static void look_at_path(struct port *port)
{
    struct stat now;
    if (stat(port->path, &now) != 0) {
        /* What is open may still have its writer, and then nothing is amiss. */
        bool is_quiet = port->offset == 0 || port->ticks > port->last_heard + PORT_TICKS_A_SECOND;
        port->absence = is_quiet ? text_of(errno) : NULL;
        return;
    }
    port->absence = NULL;
    /* After a rotation, the writer goes on in the old file until it begins the new one. */
    port->is_replaced = (now.st_dev != port->facts.st_dev || now.st_ino != port->facts.st_ino) &&
                        !(S_ISREG(now.st_mode) && now.st_size == 0);
}

/* Handles the timer, and returns whether the descriptor of a FIFO or device is ready. Reading one
 * that is not would take a FIFO with no writer yet for one that has ended. */
static bool take_events(struct port *port)
{
    struct epoll_event events[3];
    uint64_t ticks;
    bool is_ready = false, has_ticked = false;
    for (int i = epoll_wait(port->events, events, COUNT_OF(events), 0); i-- > 0;) {
        int fd = events[i].data.fd;
        is_ready |= fd == port->fd;
        if (fd == port->timer && read(fd, &ticks, sizeof ticks) == sizeof ticks) {
            port->ticks += ticks;
            has_ticked = true;
        }
        for (uint8_t news[KIB]; fd == port->changes && read(fd, news, sizeof news) > 0;)
            continue;
    }
    if (has_ticked && port->fd >= 0)
        look_at_path(port);
    else if (has_ticked && !is_resting(port))
        open_again(port);
    return is_ready;
}

/* Whether the file no longer has the bytes that it last gave. Its size alone would not show that,
 * if it was emptied and has grown again since. */
static bool was_truncated(const struct port *port)
{
    uint8_t now[PORT_TAIL_BYTES];
    size_t size = port->offset < sizeof now ? (size_t)port->offset : sizeof now;
    ssize_t count = pread(port->fd, now, size, (off_t)(port->offset - size));
    return count >= 0 &&
           (count != (ssize_t)size || memcmp(now, port->tail + sizeof now - size, size) != 0);
}

static void keep_tail(struct port *port, const uint8_t *bytes, size_t count)
{
    size_t fresh = min_size(count, PORT_TAIL_BYTES), kept = PORT_TAIL_BYTES - fresh;
    memmove(port->tail, port->tail + fresh, kept);
    memcpy(port->tail + kept, bytes + count - fresh, fresh);
}

enum status port_read(struct port *port, struct buffer *to, bool *ended, struct error *error)
{
    bool is_ready = !port->reopens || take_events(port);
    bool is_followed = port->reopens && is_file(port);
    if (is_followed ? was_truncated(port) : !is_ready) {
        *ended = is_followed || (port->fd >= 0 && port->is_replaced);
        return STATUS_OK;
    }
    uint8_t *bytes = buffer_reserve(to, READ_SIZE);
    ssize_t count = read(port->fd, bytes, READ_SIZE);
    if (count < 0 && (errno == EAGAIN || errno == EINTR))
        return STATUS_OK;
    /* A file that fails is tried again where it was, since opening it anew would repeat its rows.
     */
    if (count < 0 && is_followed)
        port->absence = text_of(errno);
    port->at_end = count <= 0;
    *ended = count <= 0 && (!is_followed || port->is_replaced);
    if (count < 0 && !port->reopens)
        return failure(error, "cannot read %s: %s", port->name, strerror(errno));
    if (count <= 0)
        return STATUS_OK;
    keep_tail(port, bytes, (size_t)count);
    to->size += (size_t)count;
    port->offset += (size_t)count;
    port->last_heard = port->ticks;
    port->absence = NULL;
    return STATUS_OK;
}
