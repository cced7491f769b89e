/* Rows from the bytes at a path. port.c reads the bytes, and decoding.c turns them into rows. Where
 * a file holds plain floats, a batch is mapped instead. */
#include "stream/source/byte_source.h"

#include <assert.h>
#include <string.h>
#include <unistd.h>

#include "base/bounds.h"
#include "base/incidents.h"
#include "stream/formats/format.h"
#include "stream/formats/pcm.h"
#include "stream/source/decoding.h"
#include "stream/source/port.h"

/* Read from a pipe before it is needed, so that one writer of several pipes need not keep them
 * exactly in step. */
#define READ_AHEAD (1 * MIB)
/* Fewer bytes than this are copied sooner than they are mapped. */
#define LEAST_MAPPED (128 * KIB)
/* For which a FIFO's writer may go on sending what cannot be used, before its pipe is broken. */
#define TICKS_OF_PATIENCE (UINT64_C(2) * PORT_TICKS_A_SECOND)

struct byte_source {
    struct source source;
    struct port port;
    struct decoding decoding;
    uint64_t bytes_read;  /* or mapped, from all writers so far */
    uint64_t last_usable; /* the port's tick when this opening was last not known to be useless */
    uint64_t writers_noticed; /* new writers that a notice has been given for */
};

bool byte_source_is_same(const char *a, const char *b)
{
    struct stat first, second;
    if (strcmp(a, b) == 0)
        return true;
    return !path_is_stdin(a) && !path_is_stdin(b) && stat(a, &first) == 0 &&
           stat(b, &second) == 0 && first.st_dev == second.st_dev && first.st_ino == second.st_ino;
}

bool byte_source_is_pipe(const char *path)
{
    struct stat facts;
    return path_is_stdin(path) ||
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

/* Passes on what the port has turned out to be. */
static void describe_port(struct byte_source *self)
{
    const struct port *port = &self->port;
    struct decoder *decoder = &self->decoding.decoder;
    self->source.name = decoder->name = port->name;
    self->source.reopens = self->decoding.reopens = port->reopens;
    self->source.is_file = !port->reopens && S_ISREG(port->facts.st_mode);
    self->decoding.outlasts_faults = decoder->live && !self->source.is_file;
    decoder->fd = port->fd;
    decoder->file_size = self->source.is_file ? (uint64_t)port->facts.st_size : 0;
}

static enum status open_source(struct arena *arena, const struct stream_spec *spec, bool live,
                               struct source **source, struct error *error)
{
    struct byte_source *self = arena_take(arena, 1, sizeof *self);
    TRY(port_open(&self->port, spec, live, error));
    self->source.type = &byte_source_type;
    self->decoding.decoder = (struct decoder){.spec = spec, .arena = arena, .live = live};
    describe_port(self);
    *source = &self->source;
    return STATUS_OK;
}

/* A second stream of the same path may have brought `follow` or `baud` since it was opened. */
static enum status apply_later_keys(struct byte_source *self, struct error *error)
{
    const struct decoder *decoder = &self->decoding.decoder;
    struct port port;
    if (decoder->spec->follow == self->port.follow && decoder->spec->baud == self->port.baud)
        return STATUS_OK;
    TRY(port_open(&port, decoder->spec, decoder->live, error));
    port_close(&self->port);
    self->port = port;
    describe_port(self);
    return STATUS_OK;
}

static void close_source(struct source *source)
{
    struct byte_source *self = (struct byte_source *)source;
    /* Gives a redirected stdin back as it was found, for the next run. */
    if (source->is_file)
        lseek(self->port.fd, -(off_t)self->bytes_read, SEEK_CUR);
    port_close(&self->port);
    decoding_free(&self->decoding);
}

static int descriptor(const struct source *source, bool needed)
{
    const struct byte_source *self = (const struct byte_source *)source;
    bool reads_ahead = !source->is_file && decoding_pending(&self->decoding).size < READ_AHEAD;
    return !source->ended && (needed || reads_ahead) ? port_descriptor(&self->port) : -1;
}

/* Whether only a fresh start of the writer can help, as when its header went to an earlier daemon.
 * A table of text that has once been read can be taken up again at any line. */
static bool needs_restart(const struct byte_source *self)
{
    const struct decoding *decoding = &self->decoding;
    return self->port.reopens && S_ISFIFO(self->port.facts.st_mode) &&
           decoding->refusal.status != STATUS_OK &&
           (decoding->is_dropped || !decoding->decoder.first_layout);
}

static enum status receive(struct source *source, struct error *error)
{
    struct byte_source *self = (struct byte_source *)source;
    struct decoding *decoding = &self->decoding;
    decoding_compact(decoding);
    size_t held = decoding->bytes.size;
    bool is_fresh = self->port.offset == 0;
    TRY(port_read(&self->port, &decoding->bytes, &source->ended, error));
    size_t count = decoding->bytes.size - held;
    self->bytes_read += count;
    if (is_fresh)
        decoding->decoder.starts_mid_row = self->port.is_terminal;
    if (is_fresh || !needs_restart(self))
        self->last_usable = self->port.ticks;
    /* The writer must have gone on, and bytes that may hold a good header are looked at first. */
    if (self->port.last_heard > self->last_usable + TICKS_OF_PATIENCE && count == 0) {
        port_break(&self->port);
        source->ended = true;
    }
    if (decoding->refusal.status != STATUS_OK)
        source->notice = decoding->refusal;
    return STATUS_OK;
}

static enum status reconnect(struct source *source, struct error *error)
{
    struct byte_source *self = (struct byte_source *)source;
    (void)error;
    assert(source->reopens && source->ended);
    port_reopen(&self->port);
    decoding_end_writer(&self->decoding);
    source->ended = false;
    return STATUS_OK;
}

static uint64_t new_writers(const struct byte_source *self)
{
    return self->decoding.writers - (self->decoding.writers > 0);
}

/* Gives notice of the gravest thing that decoding has met since the last call. */
static void give_notice(struct byte_source *self, bool was_refused)
{
    struct decoding *decoding = &self->decoding;
    struct error *notice = &self->source.notice, *skipped = &decoding->decoder.skipped;
    if (decoding->refusal.status != STATUS_OK) {
        if (!was_refused)
            *notice = decoding->refusal;
    } else if (skipped->text[0] != '\0') {
        *notice = *skipped;
    } else if (self->writers_noticed < new_writers(self) && notice->text[0] == '\0') {
        /* Without a clock, the track gives a warning of its own, which stays. */
        if (decoding->decoder.has_clock)
            error_set(notice, STATUS_TROUBLE, "%s has a new writer", self->source.name);
        self->writers_noticed = new_writers(self);
    }
    skipped->text[0] = '\0';
    source_warn(&self->source, &decoding->decoder.warning);
    decoding->decoder.warning.text[0] = '\0';
}

static enum status read_layout(struct source *source, struct error *error)
{
    struct byte_source *self = (struct byte_source *)source;
    struct decoding *decoding = &self->decoding;
    bool was_refused = decoding->refusal.status != STATUS_OK;
    TRY(apply_later_keys(self, error));
    TRY(decoding_read_layout(decoding, source->ended, error));
    give_notice(self, was_refused);
    source->layout = decoding->decoder.first_layout;
    if (source->layout) {
        source->format_name = decoding->format->name;
        source->is_markers = source->layout->width == 0;
        source->may_start_mid_row = decoding->format->raw &&
                                    (source->reopens || self->port.is_terminal) &&
                                    !S_ISREG(self->port.facts.st_mode);
    }
    return STATUS_OK;
}

static void suggest_rate(struct source *source, double rate)
{
    if (source->is_markers)
        ((struct byte_source *)source)->decoding.decoder.layout.rate = rate;
}

static enum status select_columns(struct source *source, struct source_selection selection,
                                  enum precision *precision, struct error *error)
{
    struct decoding *decoding = &((struct byte_source *)source)->decoding;
    const struct pcm *pcm = decoding->decoder.pcm;
    /* A clock needs all the digits, and a FIFO's next writer may bring more in its header. */
    bool is_plain = pcm && !selection.has_clock && (!source->reopens || decoding->format->raw);
    *precision = is_plain ? pcm_precision(pcm) : PRECISION_F64;
    return decoding_select(decoding, selection, error);
}

static enum status read_rows(struct source *source, struct samples to, size_t *filled,
                             struct error *error)
{
    struct byte_source *self = (struct byte_source *)source;
    struct decoding *decoding = &self->decoding;
    bool was_refused = decoding->refusal.status != STATUS_OK;
    enum status status = decoding_read_rows(decoding, source->ended, to, filled, error);
    give_notice(self, was_refused);
    /* A source that reopens is still read until its writer goes. */
    source->ended |= decoding->decoder.needs_no_bytes && !source->reopens;
    return status;
}

static struct samples map_rows(struct source *source, size_t rows, enum precision precision,
                               struct file_mapping **mapping)
{
    struct byte_source *self = (struct byte_source *)source;
    struct pcm *pcm = self->decoding.decoder.pcm;
    if (!source->is_file || source->ended || !pcm || !pcm_are_samples(pcm) ||
        pcm_precision(pcm) != precision || pcm->read + rows > pcm->count)
        return (struct samples){0};
    size_t width = self->decoding.decoder.layout.width, size = rows * width * pcm->type.size,
           buffered = decoding_pending(&self->decoding).size;
    if (size < LEAST_MAPPED || size < buffered)
        return (struct samples){0};
    /* The mapping begins with the bytes that are in the buffer, and must be aligned for floats. */
    struct stat facts;
    off_t start = lseek(self->port.fd, 0, SEEK_CUR) - (off_t)buffered;
    if (start < 0 || start % (off_t)pcm->type.size != 0 || fstat(self->port.fd, &facts) != 0 ||
        facts.st_size - start < (off_t)size)
        return (struct samples){0};
    void *data = file_mapping_open(mapping, self->port.fd, (uint64_t)start, size, source->name);
    if (!data)
        return (struct samples){0};
    lseek(self->port.fd, start + (off_t)size, SEEK_SET);
    self->bytes_read += size - buffered;
    self->decoding.bytes.size = self->decoding.decoded = 0;
    pcm_skip(pcm, rows);
    return (struct samples){data, rows, width, precision, width, NULL};
}

static struct source_progress progress(const struct source *source)
{
    const struct byte_source *self = (const struct byte_source *)source;
    const struct decoder *decoder = &self->decoding.decoder;
    return (struct source_progress){
        .received = self->bytes_read,
        .consumed = self->bytes_read - decoding_pending(&self->decoding).size,
        .total = decoder->file_size,
        .has_names = decoder->layout.names != NULL,
        .new_writers = new_writers(self),
        .bad_rows = decoder->bad_rows,
        .absence = self->port.absence,
        .took_stdin = !source->is_file && self->bytes_read > 0 && path_is_stdin(self->port.path)};
}

const struct source_type byte_source_type = {.accepts = accepts,
                                             .is_same = is_same,
                                             .open = open_source,
                                             .close = close_source,
                                             .descriptor = descriptor,
                                             .receive = receive,
                                             .reconnect = reconnect,
                                             .read_layout = read_layout,
                                             .suggest_rate = suggest_rate,
                                             .select = select_columns,
                                             .read_rows = read_rows,
                                             .map_rows = map_rows,
                                             .progress = progress};
