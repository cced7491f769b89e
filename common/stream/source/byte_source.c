/* Rows from the bytes of one descriptor. What is read goes into a buffer, and the format's decoder
 * takes whole rows from its front. Where a file holds plain floats, a batch is mapped instead.
 *
 * In a live run a FIFO outlasts its writers. Each new writer sends a header of its own, which must
 * describe the same channels as the first. */
#include "stream/source/byte_source.h"

#include <assert.h>
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/bounds.h"
#include "stream/formats/format.h"
#include "stream/formats/pcm.h"

#define READ_SIZE (128 * KIB)
/* Read from a pipe before it is needed, so that one writer of several pipes need not keep them
 * exactly in step. */
#define READ_AHEAD (1 * MIB)
/* Fewer bytes than this are copied sooner than they are mapped. */
#define LEAST_MAPPED (128 * KIB)

struct byte_source {
    struct source source;
    int fd;
    uint64_t bytes_read;         /* or mapped, from all writers so far */
    const struct format *format; /* NULL until it has been detected */
    struct decoder decoder;      /* of the present writer */
    struct buffer bytes;         /* what has been read, and not yet dropped */
    size_t decoded;              /* bytes at the front of that which the decoder has taken */
    bool has_clock;              /* the last selected column is a time or an index */

    uint64_t writers_gone;             /* that sent a header, and have closed the FIFO */
    struct source_layout first_layout; /* once one has gone: what every later writer must match */
    struct arena writer_arena;         /* for a later writer's decoder; reset for the next */
};

static bool is_stdin(const char *path)
{
    return strcmp(path, "-") == 0;
}

bool byte_source_is_same(const char *a, const char *b)
{
    struct stat first, second;
    if (strcmp(a, b) == 0)
        return true;
    return !is_stdin(a) && !is_stdin(b) && stat(a, &first) == 0 && stat(b, &second) == 0 &&
           first.st_dev == second.st_dev && first.st_ino == second.st_ino;
}

bool byte_source_is_pipe(const char *path)
{
    struct stat facts;
    return is_stdin(path) ||
           (stat(path, &facts) == 0 && !S_ISREG(facts.st_mode) && !S_ISDIR(facts.st_mode));
}

static bool accepts(const struct stream_spec *spec)
{
    return spec->path != NULL;
}

static bool is_same(const struct stream_spec *a, const struct stream_spec *b)
{
    bool same = spec_file_count(a) == spec_file_count(b);
    for (size_t i = 0; same && i < spec_file_count(a); i++)
        same = byte_source_is_same(spec_file(a, i), spec_file(b, i));
    return same;
}

/* Without O_NONBLOCK, opening a FIFO waits for a writer. With it, poll() does the waiting, and
 * reports the end only after a writer has come and gone. */
static int open_path(const char *path)
{
    return is_stdin(path) ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 3)
                          : open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
}

static enum status examine(int fd, const char *name, struct stat *facts, struct error *error)
{
    if (fd < 0 || fstat(fd, facts) != 0)
        return bad_input(error, "cannot open %s: %s", name, strerror(errno));
    if (S_ISDIR(facts->st_mode))
        return bad_input(error, "%s is a folder, not a file", name);
    return STATUS_OK;
}

static enum status open_source(struct arena *arena, const struct stream_spec *spec, bool live,
                               struct source **source, struct error *error)
{
    const char *name = is_stdin(spec->path) ? "stdin" : spec->path;
    int fd = open_path(spec->path);
    struct stat facts;
    enum status status = examine(fd, name, &facts, error);
    if (status != STATUS_OK) {
        if (fd >= 0)
            close(fd);
        return status;
    }
    bool is_file = S_ISREG(facts.st_mode);
    struct byte_source *self = arena_take(arena, 1, sizeof *self);
    self->source =
        (struct source){.type = &byte_source_type,
                        .name = name,
                        .is_file = is_file,
                        .reopens = live && S_ISFIFO(facts.st_mode) && !is_stdin(spec->path)};
    self->fd = fd;
    self->decoder = (struct decoder){.spec = spec,
                                     .name = name,
                                     .arena = arena,
                                     .fd = fd,
                                     .file_size = is_file ? (uint64_t)facts.st_size : 0};
    *source = &self->source;
    return STATUS_OK;
}

static void close_source(struct source *source)
{
    struct byte_source *self = (struct byte_source *)source;
    /* Gives a redirected stdin back as it was found, for the next run. */
    if (source->is_file)
        lseek(self->fd, -(off_t)self->bytes_read, SEEK_CUR);
    close(self->fd);
    buffer_free(&self->bytes);
    arena_free(&self->writer_arena);
}

static struct span undecoded(const struct byte_source *self)
{
    assert(self->decoded <= self->bytes.size);
    struct span bytes = buffer_span(&self->bytes);
    span_advance(&bytes, self->decoded);
    return bytes;
}

/* Whether no bytes will ever follow those in the buffer, not even from another writer. */
static bool has_last_bytes(const struct byte_source *self)
{
    return self->source.ended && !self->source.reopens;
}

static int descriptor(const struct source *source, bool needed)
{
    const struct byte_source *self = (const struct byte_source *)source;
    bool reads_ahead = !source->is_file && undecoded(self).size < READ_AHEAD;
    return !source->ended && (needed || reads_ahead) ? self->fd : -1;
}

static enum status receive(struct source *source, struct error *error)
{
    struct byte_source *self = (struct byte_source *)source;
    /* Moving the rest only when it is the smaller half keeps the cost of a byte constant. */
    if (self->decoded >= undecoded(self).size) {
        buffer_drop_front(&self->bytes, self->decoded);
        self->decoded = 0;
    }
    ssize_t count = read(self->fd, buffer_reserve(&self->bytes, READ_SIZE), READ_SIZE);
    if (count < 0 && (errno == EAGAIN || errno == EINTR))
        return STATUS_OK;
    source->ended = count <= 0;
    if (count < 0)
        return failure(error, "cannot read %s: %s", source->name, strerror(errno));
    self->bytes.size += (size_t)count;
    self->bytes_read += (size_t)count;
    return STATUS_OK;
}

/* Makes the decoder expect a header again. It keeps the selection. */
static void forget_writer(struct byte_source *self)
{
    struct decoder *decoder = &self->decoder;
    if (self->writers_gone == 0)
        self->first_layout = decoder->layout;
    self->writers_gone += decoder->has_layout;
    arena_reset(&self->writer_arena);
    decoder->arena = &self->writer_arena;
    decoder->has_layout = decoder->needs_no_bytes = false;
    decoder->layout.names = NULL;
    decoder->pcm = NULL;
}

static enum status reconnect(struct source *source, struct error *error)
{
    struct byte_source *self = (struct byte_source *)source;
    assert(source->reopens && source->ended);
    /* The new descriptor comes first, so that the pipe is never without a reader. */
    int fd = open_path(self->decoder.spec->path);
    if (fd < 0)
        return failure(error, "cannot open %s again: %s", source->name, strerror(errno));
    close(self->fd);
    self->fd = fd;
    source->ended = false;
    self->bytes.size = self->decoded = 0;
    if (self->decoder.picks)
        forget_writer(self);
    return STATUS_OK;
}

static enum status read_layout(struct source *source, struct error *error)
{
    struct byte_source *self = (struct byte_source *)source;
    const struct stream_spec *spec = self->decoder.spec;
    struct span bytes = undecoded(self);
    if (!self->format)
        self->format =
            spec->format ? spec->format : format_detect(bytes, has_last_bytes(self), spec->path);
    if (!self->format)
        return STATUS_OK;
    enum status status =
        self->format->read_header(&self->decoder, &bytes, has_last_bytes(self), error);
    self->decoded = self->bytes.size - bytes.size;
    if (self->decoder.has_layout) {
        source->layout = &self->decoder.layout;
        source->format_name = self->format->name;
        source->may_start_mid_row = source->reopens && self->format->raw;
    }
    return status;
}

static enum status settle_rate(struct decoder *decoder, struct error *error)
{
    return layout_settle_rate(&decoder->layout, decoder->name, decoder->picks, decoder->pick_count,
                              error);
}

static enum status select_columns(struct source *source, struct source_selection selection,
                                  enum precision *precision, struct error *error)
{
    struct byte_source *self = (struct byte_source *)source;
    struct decoder *decoder = &self->decoder;
    assert(decoder->has_layout);
    decoder->picks = selection.picks;
    decoder->pick_count = selection.count;
    decoder->classes = selection.classes;
    decoder->census = selection.census;
    self->has_clock = selection.has_clock;
    /* A clock needs all the digits, and a FIFO's next writer may bring more in its header. */
    bool is_plain = decoder->pcm && !self->has_clock && (!source->reopens || self->format->raw);
    *precision = is_plain ? pcm_precision(decoder->pcm) : PRECISION_F64;
    return settle_rate(decoder, error);
}

static enum status check_new_writer(struct byte_source *self, struct error *error)
{
    const struct source_layout *first = &self->first_layout, *now = &self->decoder.layout;
    bool same = now->width == first->width && settle_rate(&self->decoder, error) == STATUS_OK &&
                now->rate == first->rate;
    for (size_t i = 0; same && i < now->width && now->names && first->names; i++)
        same = strcmp(now->names[i], first->names[i]) == 0;
    if (same)
        return STATUS_OK;
    return bad_input(error,
                     "the new writer of %s has other channels than the first; start a new run",
                     self->source.name);
}

static enum status read_rows(struct source *source, struct samples to, size_t *filled,
                             struct error *error)
{
    struct byte_source *self = (struct byte_source *)source;
    struct decoder *decoder = &self->decoder;
    assert(decoder->picks && to.cols == decoder->pick_count);
    if (!decoder->has_layout) {
        TRY(read_layout(source, error));
        if (!decoder->has_layout)
            return STATUS_OK;
        TRY(check_new_writer(self, error));
    }
    struct span bytes = undecoded(self);
    size_t first = *filled;
    enum status status =
        self->format->read_rows(decoder, &bytes, has_last_bytes(self), to, filled, error);
    self->decoded = self->bytes.size - bytes.size;
    /* Bytes after the samples are dropped. A live FIFO is still read until its writer closes it. */
    if (decoder->needs_no_bytes) {
        source->ended |= !source->reopens;
        self->decoded = self->bytes.size;
    }
    /* The decoder scales all integers as audio, but a clock must keep its own unit. */
    if (self->has_clock && decoder->layout.full_scale > 0) {
        struct samples fresh = samples_rows(to, first, *filled - first);
        matrix_scale(samples_as_matrix(samples_cols(fresh, to.cols - 1, 1)),
                     decoder->layout.full_scale);
    }
    return status;
}

static struct samples map_rows(struct source *source, size_t rows, enum precision precision,
                               struct file_mapping **mapping)
{
    struct byte_source *self = (struct byte_source *)source;
    struct pcm *pcm = self->decoder.pcm;
    if (!source->is_file || source->ended || !pcm || !pcm_are_samples(pcm) ||
        pcm_precision(pcm) != precision || pcm->count - pcm->read < rows)
        return (struct samples){0};
    size_t width = self->decoder.layout.width, size = rows * width * pcm->type.size,
           buffered = undecoded(self).size;
    if (size < LEAST_MAPPED || size < buffered)
        return (struct samples){0};
    /* The mapping begins with the bytes that are in the buffer, and must be aligned for floats. */
    struct stat facts;
    off_t start = lseek(self->fd, 0, SEEK_CUR) - (off_t)buffered;
    if (start < 0 || start % (off_t)pcm->type.size != 0 || fstat(self->fd, &facts) != 0 ||
        facts.st_size - start < (off_t)size)
        return (struct samples){0};
    void *data = file_mapping_open(mapping, self->fd, (uint64_t)start, size, source->name);
    if (!data)
        return (struct samples){0};
    lseek(self->fd, start + (off_t)size, SEEK_SET);
    self->bytes_read += size - buffered;
    self->bytes.size = self->decoded = 0;
    pcm_skip(pcm, rows);
    return (struct samples){data, rows, width, precision, width, NULL};
}

static struct source_progress progress(const struct source *source)
{
    const struct byte_source *self = (const struct byte_source *)source;
    return (struct source_progress){.received = self->bytes_read,
                                    .consumed = self->bytes_read - undecoded(self).size,
                                    .total = self->decoder.file_size,
                                    .has_names = self->decoder.layout.names != NULL,
                                    .new_writers = self->writers_gone > 0 && self->bytes.size > 0,
                                    .took_stdin = !source->is_file && self->bytes_read > 0 &&
                                                  is_stdin(self->decoder.spec->path)};
}

const struct source_type byte_source_type = {.accepts = accepts,
                                             .is_same = is_same,
                                             .open = open_source,
                                             .close = close_source,
                                             .descriptor = descriptor,
                                             .receive = receive,
                                             .reconnect = reconnect,
                                             .read_layout = read_layout,
                                             .select = select_columns,
                                             .read_rows = read_rows,
                                             .map_rows = map_rows,
                                             .progress = progress};
