#include "stream/intake.h"

#include <inttypes.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>

#include "base/bounds.h"
#include "stream/channels.h"
#include "stream/highpass.h"
#include "stream/source.h"
#include "stream/taps.h"

/* Read from a pipe before it is needed, so that one writer of several pipes need not keep them
 * exactly in step. */
#define READ_AHEAD (1 * MIB)
#define FIRST_ROWS 4096

/* A source, and its columns of a batch. */
struct feed {
    struct source source;
    size_t first_column;
    size_t filled;      /* rows of the batch under way */
    bool hungry, spent; /* it needs more bytes; it has no more rows */
    struct error fault;
};

struct intake {
    struct arena arena;
    const struct stream_spec *specs;
    struct intake_options options;
    struct feed feeds[ROLE_COUNT];
    size_t feed_count;
    struct feed *feed_of[ROLE_COUNT]; /* NULL where the node has no such stream */

    bool has_shape, ended;
    struct input_shape shape;
    size_t columns, column_of[ROLE_COUNT];
    size_t delayed_columns; /* stored after the others */
    struct highpass highpass[ROLE_COUNT];
    struct taps taps[ROLE_COUNT];
    uint64_t batches, samples; /* delivered so far */
    size_t room;               /* rows of the batch under way */
};

static enum status locate(const struct intake *intake, const struct stream_spec *spec,
                          struct error *error)
{
    error_prefix(error, "%s: node \"%s\"", spec->place, intake->options.node);
    return error->status;
}

static bool decodes_alike(const struct stream_spec *a, const struct stream_spec *b)
{
    return (a->format ? a->format : &format_csv) == (b->format ? b->format : &format_csv) &&
           a->width == b->width && a->header == b->header;
}

static enum status open_stream(struct intake *intake, enum role role, struct error *error)
{
    const struct stream_spec *spec = &intake->specs[role];
    for (struct feed *feed = intake->feeds; feed < intake->feeds + intake->feed_count; feed++) {
        const struct stream_spec *other = feed->source.decoder.spec;
        if (!source_is_same(other->path, spec->path))
            continue;
        if (decodes_alike(other, spec)) {
            intake->feed_of[role] = feed;
            return STATUS_OK;
        }
        if (!feed->source.regular)
            return bad_input(error,
                             "two streams share the pipe %s, so give both the same format, "
                             "width and header",
                             feed->source.decoder.name);
    }
    struct feed *feed = intake->feed_of[role] = &intake->feeds[intake->feed_count++];
    feed->hungry = true;
    TRY(source_open(&feed->source, &intake->arena, spec, error));
    feed->source.lasts = feed->source.fifo && intake->options.live;
    return STATUS_OK;
}

enum status intake_open(const struct stream_spec specs[ROLE_COUNT], struct intake_options options,
                        struct intake **intake, struct error *error)
{
    *intake = allocate(1, sizeof **intake);
    (*intake)->specs = specs;
    (*intake)->options = options;
    for (enum role role = 0; role < ROLE_COUNT; role++) {
        if (specs[role].path && open_stream(*intake, role, error) != STATUS_OK) {
            locate(*intake, &specs[role], error);
            intake_close(*intake);
            *intake = NULL;
            return error->status;
        }
    }
    return STATUS_OK;
}

void intake_close(struct intake *intake)
{
    if (!intake)
        return;
    for (size_t i = 0; i < intake->feed_count; i++)
        source_close(&intake->feeds[i].source);
    arena_free(&intake->arena);
    free(intake);
}

/* Gives the feed's streams the next columns of a batch. */
static enum status place_columns(struct intake *intake, struct feed *feed, struct error *error)
{
    struct decoder *decoder = &feed->source.decoder;
    struct selection selections[ROLE_COUNT] = {0};
    for (enum role role = 0; role < ROLE_COUNT; role++) {
        const struct stream_spec *spec = &intake->specs[role];
        if (intake->feed_of[role] == feed &&
            channels_select(&intake->arena, spec, decoder, &selections[role], error) != STATUS_OK)
            return locate(intake, spec, error);
        decoder->pick_count += selections[role].count;
    }
    size_t *picks = arena_take(&intake->arena, decoder->pick_count, sizeof *picks);
    decoder->picks = picks;
    feed->first_column = intake->columns;
    for (enum role role = 0; role < ROLE_COUNT; role++) {
        size_t count = selections[role].count;
        if (count == 0)
            continue;
        memcpy(picks, selections[role].picks, count * sizeof *picks);
        picks += count;
        intake->shape.channels[role] = count;
        intake->shape.names[role] = selections[role].names;
        intake->column_of[role] = intake->columns;
        intake->columns += count;
        intake->highpass[role] = highpass_create(&intake->arena, intake->options.highpass, count);
        if (intake->options.taps > 1 && role_is_filtered(role)) {
            intake->taps[role] = taps_create(&intake->arena, intake->options.taps, count);
            intake->delayed_columns += intake->options.taps * count;
        }
    }
    return STATUS_OK;
}

static size_t most_rows(const struct intake *intake)
{
    return MAX_BATCH_BYTES / sizeof(double) /
           max_size(intake->columns + intake->delayed_columns, 1);
}

static enum status too_large(const struct intake *intake, struct error *error)
{
    return bad_input(error,
                     "a batch of its %zu channels may take at most %zu MiB; set run.batch to %zu "
                     "or less",
                     intake->columns, MAX_BATCH_BYTES / MIB, most_rows(intake));
}

/* For a feed that needs more bytes than it has. */
static void await_next_writer(struct feed *feed)
{
    struct source *source = &feed->source;
    if (source->lasts && source->ended && feed->fault.status == STATUS_OK)
        source_renew(source, &feed->fault);
}

enum status intake_shape(struct intake *intake, const struct input_shape **shape,
                         struct error *error)
{
    bool complete = true;
    for (struct feed *feed = intake->feeds; feed < intake->feeds + intake->feed_count; feed++) {
        struct decoder *decoder = &feed->source.decoder;
        if (decoder->has_layout)
            continue;
        *error = feed->fault;
        if (error->status != STATUS_OK || source_decode_header(&feed->source, error) != STATUS_OK)
            return locate(intake, decoder->spec, error);
        if (!decoder->has_layout)
            await_next_writer(feed);
        feed->hungry = !decoder->has_layout;
        complete &= decoder->has_layout;
    }
    for (size_t i = 0; complete && !intake->has_shape && i < intake->feed_count; i++)
        TRY(place_columns(intake, &intake->feeds[i], error));
    if (complete && intake->options.batch > most_rows(intake)) {
        too_large(intake, error);
        return locate(intake, intake->feeds[0].source.decoder.spec, error);
    }
    intake->has_shape = complete;
    *shape = complete ? &intake->shape : NULL;
    return STATUS_OK;
}

/* A whole recording has no known length, so its batch grows whenever every feed has filled it. */
static void make_room(struct intake *intake, struct batch *batch)
{
    size_t wanted = intake->options.batch;
    if (wanted == BATCH_ALL)
        wanted = min_size(max_size(FIRST_ROWS, intake->room + intake->room / 2), most_rows(intake));
    intake->room = wanted;
    size_t numbers = wanted * (intake->columns + intake->delayed_columns);
    if (batch->capacity < numbers) {
        batch->capacity = numbers;
        batch->storage = reallocate(batch->storage, batch->capacity, sizeof(double));
    }
}

static void fill_feed(struct intake *intake, struct feed *feed, struct batch *batch)
{
    struct matrix all = matrix_over(batch->storage, intake->room, intake->columns);
    struct matrix own = matrix_cols(all, feed->first_column, feed->source.decoder.pick_count);
    if (feed->fault.status == STATUS_OK && feed->filled < intake->room)
        source_decode_rows(&feed->source, own, &feed->filled, &feed->fault);
    bool is_short = feed->filled < intake->room;
    if (is_short)
        await_next_writer(feed);
    feed->spent = is_short && (feed->source.ended || feed->fault.status != STATUS_OK);
    feed->hungry = is_short && !feed->spent;
}

static void explain_end(const struct intake *intake, struct batch *batch)
{
    const struct feed *shortest = NULL, *longer = NULL, *faulty = NULL;
    for (const struct feed *feed = intake->feeds; feed < intake->feeds + intake->feed_count;
         feed++) {
        *(feed->filled == batch->rows ? &shortest : &longer) = feed;
        faulty = feed->fault.status != STATUS_OK ? feed : faulty;
    }
    if (faulty) {
        batch->fault = faulty->fault;
        error_prefix(&batch->fault, "node \"%s\"", intake->options.node);
    } else if (shortest && longer) {
        error_set(&batch->warning, STATUS_OK,
                  "node \"%s\": %s is shorter than %s, so the run ends with it, after %" PRIu64
                  " samples",
                  intake->options.node, shortest->source.decoder.name, longer->source.decoder.name,
                  intake->samples);
    }
}

/* From the columns that were read to the streams that are used. */
static void condition(struct intake *intake, struct batch *batch)
{
    struct matrix all = matrix_over(batch->storage, batch->rows, intake->columns);
    double *spare = batch->storage + all.rows * all.cols;
    for (enum role role = 0; role < ROLE_COUNT; role++) {
        struct matrix *stream = &batch->streams[role];
        const struct feed *feed = intake->feed_of[role];
        *stream = matrix_cols(all, intake->column_of[role], intake->shape.channels[role]);
        if (feed && role == ROLE_LABELS && feed->source.format->full_scale > 0)
            matrix_scale(*stream, feed->source.format->full_scale); /* classes are not audio */
        if (feed && role != ROLE_LABELS && intake->options.highpass > 0)
            highpass_apply(&intake->highpass[role], *stream);
        if (intake->taps[role].count > 0) {
            struct matrix delayed =
                matrix_over(spare, all.rows, stream->cols * intake->taps[role].count);
            taps_apply(&intake->taps[role], *stream, delayed);
            *stream = delayed;
            spare += delayed.rows * delayed.cols;
        }
    }
}

static void deliver(struct intake *intake, struct batch *batch, size_t rows)
{
    batch->index = intake->batches++;
    batch->rows = rows;
    batch->fault.status = STATUS_OK;
    batch->warning.text[0] = '\0';
    condition(intake, batch);
    intake->samples += rows;
    intake->ended = rows != intake->options.batch || rows == 0;
    if (intake->ended)
        explain_end(intake, batch);
    intake->room = 0;
    for (size_t i = 0; i < intake->feed_count; i++) {
        intake->feeds[i].filled = 0;
        intake->feeds[i].hungry = false;
    }
}

bool intake_fill(struct intake *intake, struct batch *batch)
{
    if (intake->room == 0)
        make_room(intake, batch);
    for (;;) {
        size_t rows = intake->room;
        for (size_t i = 0; i < intake->feed_count; i++) {
            fill_feed(intake, &intake->feeds[i], batch);
            if (intake->feeds[i].spent)
                rows = min_size(rows, intake->feeds[i].filled);
        }
        /* Past the end of one feed, another need only show whether it is longer. */
        for (size_t i = 0; i < intake->feed_count; i++)
            if (intake->feeds[i].hungry && intake->feeds[i].filled <= rows)
                return false;
        bool may_grow = intake->options.batch == BATCH_ALL && rows == intake->room;
        if (may_grow && intake->room < most_rows(intake)) {
            make_room(intake, batch);
            continue;
        }
        if (may_grow)
            too_large(intake, &intake->feeds[0].fault);
        deliver(intake, batch, rows);
        return true;
    }
}

bool intake_ended(const struct intake *intake)
{
    return intake->ended;
}

bool intake_wait(struct intake *intake, int wake_fd)
{
    struct pollfd polls[ROLE_COUNT + 1] = {{.fd = wake_fd, .events = POLLIN}};
    for (size_t i = 0; i < intake->feed_count; i++) {
        const struct feed *feed = &intake->feeds[i];
        const struct source *source = &feed->source;
        bool ahead = !source->regular && source_waiting_bytes(source) < READ_AHEAD;
        bool wanted = !intake->ended && !source->ended && (feed->hungry || ahead);
        polls[i + 1] = (struct pollfd){.fd = wanted ? source->fd : -1, .events = POLLIN};
    }
    if (poll(polls, intake->feed_count + 1, -1) <= 0)
        return false;
    for (size_t i = 0; i < intake->feed_count; i++) {
        struct feed *feed = &intake->feeds[i];
        if (polls[i + 1].revents == 0)
            continue;
        if (source_read(&feed->source, &feed->fault) != STATUS_OK)
            feed->source.ended = true;
        feed->hungry = false; /* until decoding says otherwise */
    }
    return polls[0].revents != 0;
}

enum status intake_next(struct intake *intake, struct batch *batch, struct error *error)
{
    for (const struct input_shape *shape = NULL;; intake_wait(intake, -1)) {
        TRY(intake_shape(intake, &shape, error));
        if (shape && intake_fill(intake, batch))
            return STATUS_OK;
    }
}

struct intake_progress intake_progress(const struct intake *intake)
{
    struct intake_progress progress = {0};
    for (const struct feed *feed = intake->feeds; feed < intake->feeds + intake->feed_count;
         feed++) {
        const struct source *source = &feed->source;
        if (feed->hungry && !source->regular && !progress.starved) {
            progress.starved = source->decoder.name;
            progress.starved_bytes = source->bytes_read;
        }
        if (!source->regular)
            progress.pipe = source->decoder.name;
        if (source->writers_gone > 0 && source->bytes.size > 0)
            progress.renewed = source->decoder.name;
        progress.took_stdin |= !source->regular && source->bytes_read > 0 &&
                               strcmp(source->decoder.spec->path, "-") == 0;
        if (source->file_size > 0)
            progress.fraction = (double)(source->bytes_read - source_waiting_bytes(source)) /
                                (double)source->file_size;
    }
    return progress;
}
