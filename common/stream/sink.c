/* Rows are encoded into a buffer, which is written out in pieces that end with a row. So a reader
 * of a pipe never sees half a row, and a file that a dead daemon left can be carried on. */
#include "stream/sink.h"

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

#define FILE_PIECE (64 * KIB)
#define LONGEST_CELL ((size_t)32) /* bytes of a number in a table of text, with its separator */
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

enum status sink_open(struct sink *sink, struct error *notice, struct error *error)
{
    const char *path = sink->path;
    if (is_stdout(path)) {
        sink->fd = fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 3);
    } else {
        TRY(sink_check(path, sink->if_exists, error));
        if (sink->if_exists == IF_EXISTS_KEEP && holds_data(path))
            TRY(move_aside(path, notice, error));
        /* A FIFO without a reader gives ENXIO, and offers nothing to wait on. */
        do
            sink->fd = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_NONBLOCK | O_CLOEXEC, 0666);
        while (sink->fd < 0 && errno == ENXIO &&
               !files_readable_within(sink->cancel_fd, READER_POLL_SECONDS));
    }
    struct stat facts;
    if (sink->fd < 0 || fstat(sink->fd, &facts) != 0)
        return failure(error, "cannot open the output %s: %s", path, strerror(errno));
    sink->regular = S_ISREG(facts.st_mode);
    return STATUS_OK;
}

/* Reads `size` bytes of the file into `room`. The span is empty unless all were there. */
static struct span read_at(const struct sink *sink, off_t offset, size_t size, struct buffer *room)
{
    uint8_t *data = buffer_reserve(room, size);
    return (struct span){data, pread(sink->fd, data, size, offset) == (ssize_t)size ? size : 0};
}

/* A row of missing values, as wide as any output: a node's cleaned channels can be that many. */
static const double *missing_row(double row[MAX_FILTER_ROWS], size_t width)
{
    assert(width <= MAX_FILTER_ROWS);
    for (size_t i = 0; i < width; i++)
        row[i] = NAN;
    return row;
}

/* The offset at which the file's last whole row ends, or 0 if the encoder cannot have written the
 * file. Sets the sink's `next_sample`. */
static off_t find_end(struct sink *sink, const struct encoder *encoder, off_t size)
{
    struct buffer own = {0}, room = {0};
    if (sink->format->write_header)
        sink->format->write_header(encoder, 0, &own);
    off_t header = (off_t)own.size, end = 0;
    /* A header that counts rows differs from a fresh one, so only its first byte is compared. */
    size_t compared = sink->format->header_counts_rows ? 1 : own.size;
    struct span found = read_at(sink, 0, own.size, &room);
    bool alike = own.size == 0 || (found.size > 0 && memcmp(found.data, own.data, compared) == 0);
    if (alike && sink->format->find_end) {
        /* The tail must hold the last whole row, and a broken one after it. */
        off_t length = (off_t)(FILE_PIECE + 2 * LONGEST_CELL * encoder->width);
        off_t from = size > length ? size - length : 0;
        struct span tail = read_at(sink, from, (size_t)(size - from), &room);
        if (sink->format->find_end(&tail, &sink->next_sample))
            end = from + (off_t)tail.size;
    } else if (alike) {
        double row[MAX_FILTER_ROWS];
        sink->format->write_row(encoder, 0, missing_row(row, encoder->width), &own);
        off_t row_bytes = (off_t)own.size - header;
        sink->next_sample = row_bytes > 0 ? (uint64_t)((size - header) / row_bytes) : 0;
        end = header + (off_t)sink->next_sample * row_bytes;
    }
    buffer_free(&own);
    buffer_free(&room);
    return end;
}

bool sink_reopen(struct sink *sink, const struct encoder *encoder, uint64_t latest_sample)
{
    if (is_stdout(sink->path) || !holds_data(sink->path) ||
        (sink->fd = open(sink->path, O_RDWR | O_CLOEXEC)) < 0)
        return false;
    off_t end = find_end(sink, encoder, lseek(sink->fd, 0, SEEK_END));
    sink->regular = sink->started = end > 0 && sink->next_sample <= latest_sample + 1 &&
                                    ftruncate(sink->fd, end) == 0 &&
                                    lseek(sink->fd, end, SEEK_SET) == end;
    if (!sink->started) {
        close(sink->fd);
        sink->next_sample = 0;
    }
    return sink->started;
}

static enum status write_failure(const struct sink *sink, struct error *error)
{
    const char *name = is_stdout(sink->path) ? "stdout" : sink->path;
    if (errno == EPIPE)
        return failure(error, "the reader of the output %s has gone away", name);
    return failure(error, "cannot write the output %s: %s", name, strerror(errno));
}

/* Writes the first `size` bytes that are waiting. */
static enum status flush(struct sink *sink, size_t size, struct error *error)
{
    for (size_t done = 0; done < size;) {
        struct pollfd polls[] = {{.fd = sink->fd, .events = POLLOUT},
                                 {.fd = sink->cancel_fd, .events = POLLIN}};
        if (!sink->regular && poll(polls, 2, -1) > 0 && polls[0].revents == 0)
            return failure(error, "the run ended before %s was read to its end", sink->path);
        /* A header or a row that is longer than PIPE_BUF could block a stdout if written whole. */
        size_t piece = sink->regular ? size - done : min_size(size - done, PIPE_BUF);
        ssize_t count = write(sink->fd, sink->bytes.data + done, piece);
        if (count < 0 && errno != EAGAIN && errno != EINTR)
            return write_failure(sink, error);
        done += count > 0 ? (size_t)count : 0;
    }
    buffer_drop_front(&sink->bytes, size);
    return STATUS_OK;
}

/* Whether the header's number of rows is kept up to date, which needs a file of our own. */
static bool keeps_count(const struct sink *sink)
{
    return sink->format->header_counts_rows && sink->regular && !is_stdout(sink->path);
}

/* After the rows, so that whenever the daemon dies, the header promises none that are not there. */
static enum status update_header(struct sink *sink, const struct encoder *encoder,
                                 struct error *error)
{
    struct buffer *bytes = &sink->bytes;
    sink->format->write_header(encoder, sink->next_sample, bytes);
    bool written = pwrite(sink->fd, bytes->data, bytes->size, 0) == (ssize_t)bytes->size;
    bytes->size = 0;
    return written ? STATUS_OK : write_failure(sink, error);
}

enum status sink_write(struct sink *sink, const struct encoder *encoder, uint64_t first_sample,
                       struct matrix rows, struct error *error)
{
    /* A pipe takes up to PIPE_BUF bytes whole or not at all, and without blocking once it polls as
     * writable. That holds for a stdout that cannot be made non-blocking too. */
    size_t piece = sink->regular ? FILE_PIECE : PIPE_BUF;
    if (!sink->started && sink->format->write_header)
        sink->format->write_header(encoder, keeps_count(sink) ? 0 : ROWS_UNKNOWN, &sink->bytes);
    double room[MAX_FILTER_ROWS];
    const double *missing = missing_row(room, encoder->width);
    bool fills_gaps = !sink->format->find_end && (sink->regular || sink->started);
    if (first_sample > sink->next_sample && !fills_gaps)
        sink->next_sample = first_sample;
    sink->started = true;
    for (uint64_t *sample = &sink->next_sample; *sample < first_sample + rows.rows; ++*sample) {
        size_t whole = sink->bytes.size;
        sink->format->write_row(
            encoder, *sample,
            *sample < first_sample ? missing : &AT(rows, *sample - first_sample, 0), &sink->bytes);
        if (sink->bytes.size > piece)
            TRY(flush(sink, whole, error));
    }
    TRY(flush(sink, sink->bytes.size, error));
    return keeps_count(sink) ? update_header(sink, encoder, error) : STATUS_OK;
}

enum status sink_close(struct sink *sink, struct error *error)
{
    buffer_free(&sink->bytes);
    return close(sink->fd) == 0 ? STATUS_OK : write_failure(sink, error);
}
