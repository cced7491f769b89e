#include "stream/source/byte_source.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/bounds.h"
#include "stream/formats/pcm.h"
#include "stream/input/channels.h"

#define READ_SIZE (128 * KIB)
/* Less than this is copied sooner than it is mapped. */
#define LEAST_MAPPED (128 * KIB)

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

enum status byte_source_open(struct byte_source *source, struct arena *arena,
                             const struct stream_spec *spec, struct error *error)
{
    const char *name = is_stdin(spec->path) ? "stdin" : spec->path;
    *source = (struct byte_source){.format = spec->format,
                                   .decoder = {.spec = spec, .name = name, .arena = arena}};
    /* Without O_NONBLOCK, opening a FIFO waits for a writer. With it, poll() does the waiting, and
     * reports the end only after a writer has come and gone. */
    source->fd = is_stdin(spec->path) ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 3)
                                      : open(spec->path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    struct stat facts;
    if (source->fd < 0 || fstat(source->fd, &facts) != 0)
        return bad_input(error, "cannot open %s: %s", name, strerror(errno));
    if (S_ISDIR(facts.st_mode))
        return bad_input(error, "%s is a folder, not a file", name);
    source->regular = S_ISREG(facts.st_mode);
    source->fifo = S_ISFIFO(facts.st_mode) && !is_stdin(spec->path);
    source->file_size = source->regular ? (uint64_t)facts.st_size : 0;
    source->decoder.fd = source->fd;
    source->decoder.file_size = source->file_size;
    return STATUS_OK;
}

void byte_source_close(struct byte_source *source)
{
    /* Gives a redirected stdin back as it was found, for the next run. */
    if (source->regular)
        lseek(source->fd, -(off_t)source->bytes_read, SEEK_CUR);
    if (source->fd >= 0)
        close(source->fd);
    buffer_free(&source->bytes);
    arena_free(&source->arena);
}

size_t byte_source_waiting_bytes(const struct byte_source *source)
{
    return source->bytes.size - source->decoded;
}

enum status byte_source_read(struct byte_source *source, struct error *error)
{
    if (source->decoded >= byte_source_waiting_bytes(source)) {
        buffer_drop_front(&source->bytes, source->decoded);
        source->decoded = 0;
    }
    ssize_t count = read(source->fd, buffer_reserve(&source->bytes, READ_SIZE), READ_SIZE);
    if (count < 0 && (errno == EAGAIN || errno == EINTR))
        return STATUS_OK;
    if (count < 0)
        return failure(error, "cannot read %s: %s", source->decoder.name, strerror(errno));
    source->ended = count == 0;
    source->bytes.size += (size_t)count;
    source->bytes_read += (size_t)count;
    return STATUS_OK;
}

/* The new descriptor comes first, so that the pipe is never without a reader. */
enum status byte_source_renew(struct byte_source *source, struct error *error)
{
    struct decoder *decoder = &source->decoder;
    int fd = open(decoder->spec->path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (fd < 0)
        return failure(error, "cannot open %s again: %s", decoder->name, strerror(errno));
    close(source->fd);
    source->fd = fd;
    source->ended = false;
    source->bytes.size = source->decoded = 0;
    if (!decoder->picks)
        return STATUS_OK;
    source->first = source->first.has_layout ? source->first : *decoder;
    source->writers_gone += decoder->has_layout;
    arena_reset(&source->arena);
    decoder->arena = &source->arena;
    decoder->has_layout = decoder->needs_no_bytes = false;
    decoder->names = NULL;
    decoder->pcm = NULL;
    return STATUS_OK;
}

static enum status check_layout(struct byte_source *source, struct error *error)
{
    const struct decoder *first = &source->first, *now = &source->decoder;
    bool same = now->width == first->width &&
                channels_settle_rate(&source->decoder, error) == STATUS_OK &&
                now->rate == first->rate;
    for (size_t i = 0; same && i < now->width && now->names && first->names; i++)
        same = strcmp(now->names[i], first->names[i]) == 0;
    if (same)
        return STATUS_OK;
    return bad_input(error,
                     "the new writer of %s has other channels than the first; start a new run",
                     now->name);
}

static struct span undecoded(const struct byte_source *source)
{
    struct span bytes = buffer_span(&source->bytes);
    span_advance(&bytes, source->decoded);
    return bytes;
}

enum status byte_source_decode_header(struct byte_source *source, struct error *error)
{
    struct span bytes = undecoded(source);
    if (!source->format)
        source->format =
            format_detect(bytes, source->ended && !source->reopens, source->decoder.spec->path);
    if (!source->format)
        return STATUS_OK;
    enum status status = source->format->read_header(&source->decoder, &bytes,
                                                     source->ended && !source->reopens, error);
    source->decoded = source->bytes.size - bytes.size;
    return status;
}

enum status byte_source_decode_rows(struct byte_source *source, struct samples to, size_t *filled,
                                    struct error *error)
{
    if (!source->decoder.has_layout) {
        TRY(byte_source_decode_header(source, error));
        if (!source->decoder.has_layout)
            return STATUS_OK;
        TRY(check_layout(source, error));
    }
    struct span bytes = undecoded(source);
    enum status status = source->format->read_rows(
        &source->decoder, &bytes, source->ended && !source->reopens, to, filled, error);
    source->decoded = source->bytes.size - bytes.size;
    if (source->decoder.needs_no_bytes) { /* a pipe's writer is still heard out */
        source->ended |= !source->reopens;
        source->decoded = source->bytes.size;
    }
    return status;
}

struct samples byte_source_map_rows(struct byte_source *source, size_t rows,
                                    struct file_mapping **window)
{
    const struct decoder *decoder = &source->decoder;
    struct pcm *pcm = decoder->pcm;
    if (!source->regular || source->ended || !pcm || !pcm_are_samples(pcm) ||
        pcm->count - pcm->read < rows)
        return (struct samples){0};
    size_t size = rows * decoder->width * pcm->type.size,
           waiting = byte_source_waiting_bytes(source);
    if (size < LEAST_MAPPED || size < waiting)
        return (struct samples){0};
    struct stat facts;
    off_t start = lseek(source->fd, 0, SEEK_CUR) - (off_t)waiting;
    if (start < 0 || start % (off_t)pcm->type.size != 0 || fstat(source->fd, &facts) != 0 ||
        facts.st_size - start < (off_t)size)
        return (struct samples){0};
    void *data = file_mapping_open(window, source->fd, (uint64_t)start, size, decoder->name);
    if (!data)
        return (struct samples){0};
    lseek(source->fd, start + (off_t)size, SEEK_SET);
    source->bytes_read += size - waiting;
    source->bytes.size = source->decoded = 0;
    pcm->read += rows;
    return (struct samples){data, rows, decoder->width, pcm_precision(pcm), decoder->width};
}
