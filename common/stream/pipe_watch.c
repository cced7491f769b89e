/* The FIFO is named by its descriptor's link in /proc, because its path may lead to another by now.
 */
#include "stream/pipe_watch.h"

#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <stdio.h>
#include <sys/inotify.h>
#include <unistd.h>

#include "base/text.h"

static struct phrase link_of(int fd)
{
    struct phrase link;
    snprintf(link.text, sizeof link.text, "/proc/self/fd/%d", fd);
    return link;
}

struct pipe_watch pipe_watch_start(int pipe)
{
    struct pipe_watch watch = {.pipe = pipe, .events = inotify_init1(IN_NONBLOCK | IN_CLOEXEC)};
    if (watch.events >= 0)
        inotify_add_watch(watch.events, link_of(pipe).text, IN_OPEN | IN_CLOSE_NOWRITE);
    return watch;
}

void pipe_watch_stop(struct pipe_watch *watch)
{
    if (watch->events >= 0)
        close(watch->events);
    *watch = PIPE_WATCH_NONE;
}

bool pipe_watch_reader_left(struct pipe_watch *watch)
{
    bool replaced = false;
    struct inotify_event event; /* has no name after it, as the watch is not on a folder */
    while (watch->events >= 0 && read(watch->events, &event, sizeof event) == sizeof event) {
        replaced |= watch->saw_close && (event.mask & IN_OPEN);
        watch->saw_close = event.mask & IN_CLOSE_NOWRITE;
    }
    return replaced || poll(&(struct pollfd){.fd = watch->pipe}, 1, 0) > 0;
}

/* Closing the writing end would empty the FIFO too, but a reader that had just opened it would take
 * that for the end of the output. */
bool pipe_watch_take_unread(struct pipe_watch *watch, struct buffer *unread)
{
    int fd = open(link_of(watch->pipe).text, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (fd < 0)
        return false;
    for (ssize_t count; (count = read(fd, buffer_reserve(unread, PIPE_BUF), PIPE_BUF)) > 0;)
        unread->size += (size_t)count;
    close(fd);
    pipe_watch_reader_left(watch); /* to forget the events that this has caused */
    watch->saw_close = false;
    return true;
}
