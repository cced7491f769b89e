#include "stream/outlet.h"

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

enum status outlet_check(const char *path, enum if_exists if_exists, struct error *error)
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

enum status outlet_open(struct outlet *outlet, struct error *notice, struct error *error)
{
    const char *path = outlet->path;
    if (is_stdout(path)) {
        outlet->fd = fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 3);
    } else {
        TRY(outlet_check(path, outlet->if_exists, error));
        if (outlet->if_exists == IF_EXISTS_KEEP && holds_data(path))
            TRY(move_aside(path, notice, error));
        /* A FIFO without a reader gives ENXIO, and offers nothing to wait on. */
        do
            outlet->fd = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_NONBLOCK | O_CLOEXEC, 0666);
        while (outlet->fd < 0 && errno == ENXIO &&
               !files_readable_within(outlet->cancel_fd, READER_POLL_SECONDS));
    }
    struct stat facts;
    if (outlet->fd < 0 || fstat(outlet->fd, &facts) != 0)
        return failure(error, "cannot open the output %s: %s", path, strerror(errno));
    outlet->regular = S_ISREG(facts.st_mode);
    return STATUS_OK;
}

/* The size of the file's whole rows, or 0 if the encoder cannot have written it. */
static off_t find_end(struct outlet *outlet, const struct encoder *encoder, off_t size)
{
    uint8_t piece[FILE_PIECE];
    struct buffer own = {0};
    if (outlet->format->write_header)
        outlet->format->write_header(encoder, 0, &own);
    off_t header = (off_t)own.size;
    size_t compared = outlet->format->header_counts_rows ? 1 : own.size;
    bool alike = own.size == 0 || (pread(outlet->fd, piece, own.size, 0) == (ssize_t)own.size &&
                                   memcmp(piece, own.data, compared) == 0);
    if (!outlet->format->find_end)
        outlet->format->write_row(encoder, 0, (const double[MAX_OUTPUTS]){0}, &own);
    off_t frame = (off_t)own.size - header,
          from = size > (off_t)sizeof piece ? size - (off_t)sizeof piece : 0;
    buffer_free(&own);
    if (!outlet->format->find_end) {
        outlet->next_sample = frame > 0 && alike ? (uint64_t)((size - header) / frame) : 0;
        return alike ? header + (off_t)outlet->next_sample * frame : 0;
    }
    struct span tail = {piece, (size_t)(size - from)};
    alike = alike && pread(outlet->fd, piece, tail.size, from) == (ssize_t)tail.size &&
            outlet->format->find_end(&tail, &outlet->next_sample);
    return alike ? from + (off_t)tail.size : 0;
}

bool outlet_reopen(struct outlet *outlet, const struct encoder *encoder, uint64_t latest_sample)
{
    if (is_stdout(outlet->path) || !holds_data(outlet->path) ||
        (outlet->fd = open(outlet->path, O_RDWR | O_CLOEXEC)) < 0)
        return false;
    off_t end = find_end(outlet, encoder, lseek(outlet->fd, 0, SEEK_END));
    outlet->regular = outlet->started = end > 0 && outlet->next_sample <= latest_sample + 1 &&
                                        ftruncate(outlet->fd, end) == 0 &&
                                        lseek(outlet->fd, end, SEEK_SET) == end;
    if (!outlet->started) {
        close(outlet->fd);
        outlet->next_sample = 0;
    }
    return outlet->started;
}

static enum status write_failure(const struct outlet *outlet, struct error *error)
{
    const char *name = is_stdout(outlet->path) ? "stdout" : outlet->path;
    if (errno == EPIPE)
        return failure(error, "the reader of the output %s has gone away", name);
    return failure(error, "cannot write the output %s: %s", name, strerror(errno));
}

/* Writes the first `size` bytes that are waiting. */
static enum status flush(struct outlet *outlet, size_t size, struct error *error)
{
    for (size_t done = 0; done < size;) {
        struct pollfd polls[] = {{.fd = outlet->fd, .events = POLLOUT},
                                 {.fd = outlet->cancel_fd, .events = POLLIN}};
        if (!outlet->regular && poll(polls, 2, -1) > 0 && polls[0].revents == 0)
            return failure(error, "the run ended before %s was read to its end", outlet->path);
        ssize_t count = write(outlet->fd, outlet->bytes.data + done, size - done);
        if (count < 0 && errno != EAGAIN && errno != EINTR)
            return write_failure(outlet, error);
        done += count > 0 ? (size_t)count : 0;
    }
    buffer_drop_front(&outlet->bytes, size);
    return STATUS_OK;
}

static bool keeps_count(const struct outlet *outlet)
{
    return outlet->format->header_counts_rows && outlet->regular && !is_stdout(outlet->path);
}

/* After the rows, so that whenever the daemon dies, the header promises none that are not there. */
static enum status update_header(struct outlet *outlet, const struct encoder *encoder,
                                 struct error *error)
{
    struct buffer *bytes = &outlet->bytes;
    outlet->format->write_header(encoder, outlet->next_sample, bytes);
    bool written = pwrite(outlet->fd, bytes->data, bytes->size, 0) == (ssize_t)bytes->size;
    bytes->size = 0;
    return written ? STATUS_OK : write_failure(outlet, error);
}

enum status outlet_write(struct outlet *outlet, const struct encoder *encoder,
                         uint64_t first_sample, struct matrix rows, struct error *error)
{
    /* A pipe takes up to PIPE_BUF bytes whole or not at all, and without blocking once it polls as
     * writable. That holds for a stdout that cannot be made non-blocking too. */
    size_t piece = outlet->regular ? FILE_PIECE : PIPE_BUF;
    if (!outlet->started && outlet->format->write_header)
        outlet->format->write_header(encoder, keeps_count(outlet) ? 0 : ROWS_UNKNOWN,
                                     &outlet->bytes);
    double missing[MAX_OUTPUTS];
    for (size_t i = 0; i < MAX_OUTPUTS; i++)
        missing[i] = NAN;
    bool fills_gaps = !outlet->format->find_end && (outlet->regular || outlet->started);
    if (first_sample > outlet->next_sample && !fills_gaps)
        outlet->next_sample = first_sample;
    outlet->started = true;
    for (uint64_t *sample = &outlet->next_sample; *sample < first_sample + rows.rows; ++*sample) {
        size_t whole = outlet->bytes.size;
        outlet->format->write_row(encoder, *sample,
                                  *sample < first_sample ? missing
                                                         : &AT(rows, *sample - first_sample, 0),
                                  &outlet->bytes);
        if (outlet->bytes.size > piece)
            TRY(flush(outlet, whole, error));
    }
    TRY(flush(outlet, outlet->bytes.size, error));
    return keeps_count(outlet) ? update_header(outlet, encoder, error) : STATUS_OK;
}

enum status outlet_close(struct outlet *outlet, struct error *error)
{
    buffer_free(&outlet->bytes);
    return close(outlet->fd) == 0 ? STATUS_OK : write_failure(outlet, error);
}
