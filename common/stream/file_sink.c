/* Rows are encoded into a buffer, which is written out in pieces that end with a row. So a reader
 * of a pipe never sees half a row, and a file that a dead daemon left can be carried on. */
#include "stream/file_sink.h"

#include <assert.h>
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <math.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/bounds.h"
#include "base/files.h"
#include "base/text.h"
#include "stream/source/byte_source.h"

#define FILE_PIECE (64 * KIB)
#define STALE_POLL_MS 100 /* how often a write that waits looks for a new FIFO at the path */
#define READER_POLL_SECONDS 0.01

static bool is_stdout(const char *path)
{
    return strcmp(path, "-") == 0;
}

static bool holds_data(const char *path)
{
    struct stat facts;
    return stat(path, &facts) == 0 && S_ISREG(facts.st_mode) && facts.st_size > 0;
}

enum status sink_check(const char *path, enum if_exists if_exists, struct error *error)
{
    if (is_stdout(path))
        return STATUS_OK;
    if (holds_data(path) && if_exists == IF_EXISTS_REFUSE)
        return bad_input(error,
                         "the output %s already exists; remove it, choose another path, or set "
                         "output.if_exists to keep or overwrite",
                         path);
    struct stat facts;
    char folder[PATH_MAX];
    text_copy(folder, sizeof folder, path);
    bool exists = stat(path, &facts) == 0;
    if (exists && S_ISDIR(facts.st_mode))
        return bad_input(error, "the output %s is a folder; name a file in it", path);
    if (access(exists ? path : dirname(folder), W_OK) != 0)
        return bad_input(error, "cannot write the output %s: %s", path, strerror(errno));
    return STATUS_OK;
}

static enum status move_aside(const char *path, struct error *notice, struct error *error)
{
    char aside[PATH_MAX];
    int cause = files_move_aside(path, "", aside, sizeof aside);
    if (cause != 0)
        return failure(error, "cannot move the earlier output %s aside: %s", path, strerror(cause));
    error_set(notice, STATUS_OK, "the output %s already existed, and was kept as %s", path, aside);
    return STATUS_OK;
}

static bool is_same_file(const struct sink *sink, const struct stat *facts)
{
    return sink->was_opened && facts->st_dev == sink->device && facts->st_ino == sink->inode;
}

/* Whether the file is the one that the sink had open last, with all that was written to it. */
static bool is_own_file(const struct sink *sink, const struct stat *facts)
{
    return sink->regular && S_ISREG(facts->st_mode) && is_same_file(sink, facts) &&
           facts->st_size >= sink->written.size;
}

static bool cut_at(int fd, off_t size)
{
    return ftruncate(fd, size) == 0 && lseek(fd, size, SEEK_SET) == size;
}

static void adopt(struct sink *sink, int fd, const struct stat *facts)
{
    sink->fd = fd;
    sink->is_open = sink->was_opened = true;
    sink->device = facts->st_dev;
    sink->inode = facts->st_ino;
    sink->regular = S_ISREG(facts->st_mode);
    sink->expects_pipe = !sink->regular;
    sink->watch = sink->live && S_ISFIFO(facts->st_mode) ? pipe_watch_start(fd) : PIPE_WATCH_NONE;
}

/* The next rows are the first of a new file or a new reader. */
static void begin_afresh(struct sink *sink)
{
    sink->started = false;
    sink->written.size = 0;
    sink->written.first_sample = sink->written.next_sample;
}

/* `if_exists` is about what was there before the run. Whatever takes the path later is kept. */
static enum status make_room(const struct sink *sink, struct error *notice, struct error *error)
{
    struct stat facts;
    if (stat(sink->path, &facts) == 0 && is_own_file(sink, &facts))
        return STATUS_OK;
    enum if_exists if_exists = sink->was_opened ? IF_EXISTS_KEEP : sink->if_exists;
    TRY(sink_check(sink->path, if_exists, error));
    return if_exists == IF_EXISTS_KEEP && holds_data(sink->path)
               ? move_aside(sink->path, notice, error)
               : STATUS_OK;
}

/* A FIFO without a reader gives ENXIO, and offers nothing to wait on. Returns -1 with errno set. */
static int open_path(const struct sink *sink, double patience)
{
    int flags = O_WRONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC | (sink->expects_pipe ? 0 : O_CREAT);
    for (uint64_t tries = 0;; tries++) {
        int fd = open(sink->path, flags, 0666), cause = errno;
        if (fd >= 0 || cause != ENXIO || (double)tries * READER_POLL_SECONDS >= patience ||
            files_readable_within(sink->cancel_fd, READER_POLL_SECONDS)) {
            errno = cause;
            return fd;
        }
    }
}

static enum status open_failure(const struct sink *sink, int fd, struct error *error)
{
    int cause = errno;
    if (fd >= 0)
        close(fd);
    if (cause == ENXIO)
        return failure(error, "the output %s has no reader", sink->path);
    return failure(error, "cannot open the output %s: %s", sink->path, strerror(cause));
}

static enum status sink_open(struct sink *sink, double patience, struct error *notice,
                             struct error *error)
{
    assert(!sink->is_open);
    struct stat facts;
    bool has_path = !is_stdout(sink->path);
    if (has_path) {
        sink->expects_pipe |= stat(sink->path, &facts) == 0 && S_ISFIFO(facts.st_mode);
        TRY(make_room(sink, notice, error));
    }
    int fd = has_path ? open_path(sink, patience) : fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 3);
    if (fd < 0 || fstat(fd, &facts) != 0)
        return open_failure(sink, fd, error);
    if (!is_own_file(sink, &facts))
        begin_afresh(sink);
    if (has_path && S_ISREG(facts.st_mode) && !cut_at(fd, sink->written.size))
        return open_failure(sink, fd, error);
    adopt(sink, fd, &facts);
    return STATUS_OK;
}

static bool sink_reopen(struct sink *sink, const struct encoder *encoder, uint64_t latest_sample)
{
    if (is_stdout(sink->path) || !holds_data(sink->path))
        return false;
    int fd = open(sink->path, O_RDWR | O_CLOEXEC);
    if (fd < 0)
        return false;
    struct stat facts;
    struct output_extent extent;
    if (fstat(fd, &facts) != 0 || !output_file_measure(fd, sink->format, encoder, &extent) ||
        extent.size == 0 || extent.next_sample > latest_sample + 1 || !cut_at(fd, extent.size)) {
        close(fd);
        return false;
    }
    adopt(sink, fd, &facts);
    sink->written = extent;
    sink->started = true;
    return true;
}

static bool sink_has_moved(const struct sink *sink)
{
    struct stat facts;
    return sink->is_open && !is_stdout(sink->path) &&
           (stat(sink->path, &facts) != 0 || !is_same_file(sink, &facts));
}

static bool sink_is_stale(const struct sink *sink)
{
    struct stat facts;
    if (!sink->is_open || is_stdout(sink->path))
        return false;
    if (!sink->regular)
        return stat(sink->path, &facts) == 0 && !is_same_file(sink, &facts);
    return fstat(sink->fd, &facts) != 0 || facts.st_nlink == 0 ||
           facts.st_size < sink->written.size;
}

static enum status write_failure(const struct sink *sink, int cause, struct error *error)
{
    const char *name = is_stdout(sink->path) ? "stdout" : sink->path;
    if (cause == EPIPE)
        return failure(error, "the reader of the output %s has gone away", name);
    if (cause == ECANCELED)
        return failure(error, "the run ended before %s was read to its end", name);
    return failure(error, "cannot write the output %s: %s", name, strerror(cause));
}

static enum status sink_close(struct sink *sink, struct error *error)
{
    buffer_free(&sink->bytes);
    if (!sink->is_open)
        return STATUS_OK;
    sink->is_open = false;
    pipe_watch_stop(&sink->watch);
    return close(sink->fd) == 0 ? STATUS_OK : write_failure(sink, errno, error);
}

/* The rows of which these last bytes of the output hold any part. */
static uint64_t rows_among(const struct sink *sink, struct span bytes)
{
    uint64_t rows = 0, most = sink->written.next_sample - sink->written.first_sample;
    if (sink->format->find_end) {
        for (size_t i = 0; i < bytes.size; i++)
            rows += bytes.data[i] == '\n';
    } else {
        size_t row_bytes = output_row_bytes(sink->format, &sink->encoder);
        rows = (bytes.size + row_bytes - 1) / row_bytes;
    }
    return rows < most ? rows : most; /* the header is no row */
}

/* Makes the FIFO ready for its next reader, which must not get the rest of the last one's rows. */
static void clear_up_after_reader(struct sink *sink)
{
    struct buffer unread = {0};
    if (sink->written.size > 0 && !pipe_watch_take_unread(&sink->watch, &unread))
        sink_close(sink, &(struct error){0});
    sink->unread_rows += rows_among(sink, buffer_span(&unread));
    buffer_free(&unread);
    begin_afresh(sink);
}

static bool is_watched(const struct sink *sink)
{
    return sink->is_open && sink->watch.pipe >= 0;
}

static void sink_idle(struct sink *sink, int wake_fd)
{
    for (bool woken = false; !woken;) {
        bool has_reader = is_watched(sink) && sink->started;
        struct pollfd polls[] = {{.fd = wake_fd, .events = POLLIN},
                                 {.fd = has_reader ? sink->fd : -1},
                                 {.fd = has_reader ? sink->watch.events : -1, .events = POLLIN}};
        woken = poll(polls, COUNT_OF(polls), -1) > 0 && polls[0].revents != 0;
        if (is_watched(sink) && pipe_watch_reader_left(&sink->watch))
            clear_up_after_reader(sink);
    }
}

/* Waits until a pipe or a device can take more. Returns 0, or an errno. */
static int await_room(struct sink *sink)
{
    for (;;) {
        struct pollfd polls[] = {{.fd = sink->fd, .events = POLLOUT},
                                 {.fd = sink->cancel_fd, .events = POLLIN},
                                 {.fd = sink->watch.events, .events = POLLIN}};
        poll(polls, COUNT_OF(polls), sink->live ? STALE_POLL_MS : -1);
        if (polls[2].revents != 0 && pipe_watch_reader_left(&sink->watch) && sink->written.size > 0)
            return EPIPE;
        if (polls[0].revents != 0)
            return 0;
        if (polls[1].revents != 0)
            return ECANCELED;
        if (sink->live && sink_is_stale(sink))
            return EPIPE;
    }
}

/* Writes the first `size` bytes that are waiting, which end before the row of `next_sample`. A file
 * gets all of them or none. Returns 0, or an errno. */
static int flush(struct sink *sink, size_t size, uint64_t next_sample)
{
    size_t done = 0;
    int cause = 0;
    while (done < size && cause == 0 && (sink->regular || (cause = await_room(sink)) == 0)) {
        /* A header or a row that is longer than PIPE_BUF could block a stdout if written whole. */
        size_t piece = sink->regular ? size - done : min_size(size - done, PIPE_BUF);
        ssize_t count = write(sink->fd, sink->bytes.data + done, piece);
        cause = count < 0 && errno != EAGAIN && errno != EINTR ? errno : 0;
        done += count > 0 ? (size_t)count : 0;
    }
    if (cause != 0 && sink->regular && done > 0)
        cut_at(sink->fd, lseek(sink->fd, 0, SEEK_CUR) - (off_t)done);
    else
        sink->written.size += (off_t)done;
    if (cause != 0)
        return cause;
    sink->started = true;
    sink->written.next_sample = next_sample;
    buffer_drop_front(&sink->bytes, size);
    return 0;
}

/* Whether the header's number of rows is kept up to date, which needs a file of our own. */
static bool keeps_count(const struct sink *sink)
{
    return sink->format->header_counts_rows && sink->regular && !is_stdout(sink->path);
}

/* After the rows, so that whenever the daemon dies, the header promises none that are not there.
 * Returns 0, or an errno. */
static int update_header(struct sink *sink)
{
    struct buffer *bytes = &sink->bytes;
    bytes->size = 0;
    sink->format->write_header(&sink->encoder,
                               sink->written.next_sample - sink->written.first_sample, bytes);
    ssize_t count = pwrite(sink->fd, bytes->data, bytes->size, 0);
    return count == (ssize_t)bytes->size ? 0 : count < 0 ? errno : EIO;
}

/* A pipe's reader begins with the rows at hand, and a file where the one before it ended. */
static void start(struct sink *sink, uint64_t first_sample)
{
    struct output_extent *written = &sink->written;
    if (!sink->regular && first_sample > written->next_sample)
        written->first_sample = written->next_sample = first_sample;
    if (sink->regular && !sink->format->find_end && !is_stdout(sink->path))
        output_file_label(sink->fd, &sink->encoder, written->first_sample);
    if (sink->format->write_header)
        sink->format->write_header(&sink->encoder, keeps_count(sink) ? 0 : ROWS_UNKNOWN,
                                   &sink->bytes);
}

static void count_clips(struct sink *sink, const double *row)
{
    if (!sink->format->clips)
        return;
    for (size_t i = 0; i < sink->encoder.width; i++)
        sink->clips.clipped += sink->format->clips(row[i]);
    sink->clips.samples += sink->encoder.width;
}

/* Returns 0, or an errno. */
static int write_rows(struct sink *sink, uint64_t first_sample, struct matrix rows)
{
    /* A pipe takes up to PIPE_BUF bytes whole or not at all, and without blocking once it polls as
     * writable. That holds for a stdout that cannot be made non-blocking too. */
    size_t piece = sink->regular ? FILE_PIECE : PIPE_BUF;
    double missing[MAX_FILTER_ROWS]; /* a node's cleaned channels can be that many */
    assert(sink->encoder.width <= MAX_FILTER_ROWS);
    for (size_t i = 0; i < sink->encoder.width; i++)
        missing[i] = NAN;
    uint64_t sample = sink->written.next_sample;
    if (sink->format->find_end && first_sample > sample)
        sample = first_sample;
    for (; sample < first_sample + rows.rows; sample++) {
        size_t whole = sink->bytes.size;
        const double *row = sample < first_sample ? missing : &AT(rows, sample - first_sample, 0);
        sink->format->write_row(&sink->encoder, sample, row, &sink->bytes);
        count_clips(sink, row);
        int cause = sink->bytes.size > piece && whole > 0 ? flush(sink, whole, sample) : 0;
        if (cause != 0)
            return cause;
    }
    return flush(sink, sink->bytes.size, sample);
}

/* After a failure the path is opened afresh, which also mends a stale NFS handle, and lets the room
 * of a removed file come free. Only a FIFO that is still in its place stays open. */
static enum status sink_write(struct sink *sink, const struct encoder *encoder,
                              uint64_t first_sample, struct matrix rows, struct error *error)
{
    assert(sink->is_open);
    sink->encoder = *encoder;
    sink->bytes.size = 0;
    if (!sink->started)
        start(sink, first_sample);
    int cause = write_rows(sink, first_sample, rows);
    int header_cause = keeps_count(sink) && sink->started ? update_header(sink) : 0;
    if (cause == 0 && header_cause == 0)
        return STATUS_OK;
    if (cause == EPIPE && is_watched(sink))
        clear_up_after_reader(sink);
    if (!is_watched(sink) || sink_has_moved(sink))
        sink_close(sink, error);
    return write_failure(sink, cause != 0 ? cause : header_cause, error);
}

const struct sink_type file_sink_type = {.check = sink_check,
                                         .opens_at_once = byte_source_is_pipe,
                                         .open = sink_open,
                                         .write = sink_write,
                                         .idle = sink_idle,
                                         .close = sink_close,
                                         .reopen = sink_reopen,
                                         .has_moved = sink_has_moved,
                                         .is_stale = sink_is_stale};
