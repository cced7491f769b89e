#include "stream/intake.h"

#include <inttypes.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>

#include "base/bounds.h"
#include "base/number.h"
#include "stream/conditioner.h"
#include "stream/feed.h"

/* Read from a pipe before it is needed, so that one writer of several pipes need not keep them
 * exactly in step. */
#define READ_AHEAD (1 * MIB)
#define FIRST_ROWS 4096

struct intake {
    struct arena arena;
    const struct stream_spec *specs;
    struct intake_options options;
    struct feed feeds[ROLE_COUNT];
    size_t feed_count;
    struct feed *feed_of[ROLE_COUNT]; /* NULL where the node has no such stream */
    bool told[ROLE_COUNT][2];         /* of each feed's new writer, and of its aligner's notice */

    bool has_shape, ended;
    struct input_shape shape;
    size_t columns, delayed_columns;
    size_t column_of[ROLE_COUNT]; /* among those of its feed */
    struct conditioner conditioners[ROLE_COUNT];
    uint64_t batches, samples; /* delivered so far */
    size_t room;               /* rows of the batch under way */
};

static enum status locate(const struct intake *intake, const struct stream_spec *spec,
                          struct error *error)
{
    if (spec->place)
        error_prefix(error, "%s: node \"%s\"", spec->place, intake->options.node);
    return error->status;
}

static enum status open_stream(struct intake *intake, enum role role, struct error *error)
{
    const struct stream_spec *spec = &intake->specs[role];
    for (struct feed *feed = intake->feeds; feed < intake->feeds + intake->feed_count; feed++) {
        if (!source_is_same(feed->spec.path, spec->path))
            continue;
        if (feed_share(feed, spec)) {
            intake->feed_of[role] = feed;
            return STATUS_OK;
        }
        if (!feed->source.regular)
            return bad_input(error,
                             "two streams share the pipe %s, so they may differ only in `channels`",
                             feed->source.decoder.name);
    }
    struct feed *feed = intake->feed_of[role] = &intake->feeds[intake->feed_count++];
    return feed_open(feed, &intake->arena, spec, intake->options.live, error);
}

static enum status open_streams(struct intake *intake, struct error *error)
{
    for (enum role role = 0; role < ROLE_COUNT; role++)
        if (intake->specs[role].path && open_stream(intake, role, error) != STATUS_OK)
            return locate(intake, &intake->specs[role], error);
    return STATUS_OK;
}

static void close_streams(struct intake *intake)
{
    for (size_t i = 0; i < intake->feed_count; i++)
        source_close(&intake->feeds[i].source);
    arena_free(&intake->arena);
    *intake = (struct intake){.specs = intake->specs, .options = intake->options};
}

enum status intake_open(const struct stream_spec specs[ROLE_COUNT], struct intake_options options,
                        struct intake **intake, struct error *error)
{
    *intake = allocate(1, sizeof **intake);
    (*intake)->specs = specs;
    (*intake)->options = options;
    if (open_streams(*intake, error) == STATUS_OK)
        return STATUS_OK;
    intake_close(*intake);
    *intake = NULL;
    return error->status;
}

void intake_close(struct intake *intake)
{
    if (intake)
        close_streams(intake);
    free(intake);
}

bool intake_may_reopen(const struct intake *intake)
{
    bool any = false;
    for (size_t i = 0; i < intake->feed_count; i++) {
        const struct source *source = &intake->feeds[i].source;
        if (!source->regular && !source->lasts)
            return false;
        any |= source->lasts;
    }
    return any;
}

void intake_reopen(struct intake *intake, double seconds, int wake_fd)
{
    do
        close_streams(intake);
    while (poll(&(struct pollfd){.fd = wake_fd, .events = POLLIN}, 1, (int)(seconds * 1000)) <= 0 &&
           open_streams(intake, &(struct error){0}) != STATUS_OK);
}

static bool uses_annotations(const struct intake *intake, enum role role)
{
    const struct stream_spec *spec = &intake->specs[role];
    return spec->classes && spec->channel_count == 0 &&
           intake->feed_of[role]->source.decoder.annotated;
}

static enum status select_columns(struct intake *intake, enum role role,
                                  struct selection *selection, struct error *error)
{
    static const char *annotations[] = {"annotations"};
    const struct stream_spec *spec = &intake->specs[role];
    struct feed *feed = intake->feed_of[role];
    struct decoder *decoder = &feed->source.decoder;
    if (uses_annotations(intake, role)) {
        decoder->classes = spec->classes;
        *selection = (struct selection){
            1, arena_copy(&intake->arena, &decoder->width, 1, sizeof(size_t)), annotations};
        return STATUS_OK;
    }
    for (size_t c = 0; c < 2 && spec->classes; c++)
        if (!number_parse(spec->classes[c].text, strlen(spec->classes[c].text), &(double){0}))
            return bad_input(error,
                             "the class \"%s\" is no number, so it needs the annotations of an "
                             "EDF+ or BDF+ file, "
                             "and no `channels`",
                             spec->classes[c].text);
    return channels_select(&intake->arena, spec, decoder, feed->clock_pick, selection, error);
}

static enum status place_columns(struct intake *intake, struct feed *feed, struct error *error)
{
    size_t *picks = NULL, count = 0;
    for (enum role role = 0; role < ROLE_COUNT; role++) {
        struct selection selection;
        if (intake->feed_of[role] != feed)
            continue;
        if (select_columns(intake, role, &selection, error) != STATUS_OK)
            return locate(intake, &intake->specs[role], error);
        size_t *more = arena_take(&intake->arena, count + selection.count, sizeof *more);
        for (size_t i = 0; i < count + selection.count; i++)
            more[i] = i < count ? picks[i] : selection.picks[i - count];
        picks = more;
        intake->column_of[role] = count;
        count += selection.count;
        feed->scattered |= picks_in_a_row(selection.picks, selection.count) < selection.count;
        intake->shape.channels[role] = selection.count;
        intake->shape.names[role] = selection.names;
        intake->shape.numbers[role] = selection.picks;
        intake->shape.formats[role] = feed->source.format->name;
        intake->columns += selection.count;
        if (intake->options.taps > 1 && role_is_filtered(role))
            intake->delayed_columns += intake->options.taps * selection.count;
    }
    if (picks &&
        feed_choose(feed, &intake->arena, picks, count, intake->options.rate, error) != STATUS_OK)
        return locate(intake, &feed->spec, error);
    /* What comes out of a filter has more digits than what went in. */
    if (intake->options.highpass > 0 && intake->options.precision != PRECISION_F32)
        feed->precision = PRECISION_F64;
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

static enum status join_timings(struct intake *intake, struct error *error)
{
    struct timing *timing = &intake->shape.timing;
    for (const struct feed *feed = intake->feeds; feed < intake->feeds + intake->feed_count;
         feed++) {
        const struct decoder *decoder = &feed->source.decoder;
        if (!rates_agree(timing->rate, decoder->rate)) {
            error_set(error, STATUS_BAD_INPUT,
                      "%s has %g samples a second, but another of the node's streams has %g; "
                      "resample one",
                      decoder->name, decoder->rate, timing->rate);
            return locate(intake, &feed->spec, error);
        }
        timing_join(timing, (struct timing){decoder->rate, feed->spec.clock, feed->aligner.start,
                                            feed->spec.wrap});
    }
    if (intake->options.batch <= most_rows(intake))
        return STATUS_OK;
    too_large(intake, error);
    return locate(intake, &intake->feeds[0].spec, error);
}

static enum status shape_feed(struct intake *intake, struct feed *feed, struct error *error)
{
    const struct decoder *decoder = &feed->source.decoder;
    if (!decoder->picks && feed_read_header(feed, error) != STATUS_OK)
        return locate(intake, &feed->spec, error);
    if (!decoder->picks && decoder->has_layout)
        TRY(place_columns(intake, feed, error));
    if (decoder->picks && feed->spec.clock && feed_find_start(feed, error) != STATUS_OK)
        return locate(intake, &feed->spec, error);
    return STATUS_OK;
}

/* A writer that outlives its reader has sent its header to that one. */
static enum status suspect_writer(const struct feed *feed, struct error *error)
{
    struct error fault = *error;
    if (feed->source.lasts && !feed->source.decoder.names)
        error_set(error, fault.status, "%s; or its writer began earlier, and must be restarted",
                  fault.text);
    return fault.status;
}

enum status intake_shape(struct intake *intake, const struct input_shape **shape,
                         struct error *error)
{
    bool complete = true;
    for (struct feed *feed = intake->feeds;
         feed < intake->feeds + intake->feed_count && !intake->has_shape; feed++) {
        if (shape_feed(intake, feed, error) != STATUS_OK)
            return suspect_writer(feed, error);
        complete &= feed->source.decoder.picks && (!feed->spec.clock || feed->aligner.has_start);
    }
    if (complete && !intake->has_shape)
        TRY(join_timings(intake, error));
    intake->has_shape = complete;
    *shape = complete ? &intake->shape : NULL;
    return STATUS_OK;
}

void intake_begin(struct intake *intake, struct timing timing)
{
    double highpass = intake->options.highpass > 0 ? intake->options.highpass / timing.rate : 0;
    for (struct feed *feed = intake->feeds; feed < intake->feeds + intake->feed_count; feed++) {
        feed->aligner.period = timing.wrap > 0 ? timing.wrap : feed->aligner.period;
        if (feed->spec.clock)
            aligner_set_origin(&feed->aligner, timing.clock ? timing.start : feed->aligner.start);
    }
    for (enum role role = 0; role < ROLE_COUNT; role++)
        intake->conditioners[role] = conditioner_create(
            &intake->arena, role, intake->shape.channels[role], highpass, intake->options.taps);
}

/* A whole recording has no known length, so its batch grows whenever every feed has filled it. */
static void make_room(struct intake *intake, struct batch *batch)
{
    size_t wanted = intake->options.batch;
    if (wanted == BATCH_ALL)
        wanted = min_size(max_size(FIRST_ROWS, intake->room + intake->room / 2), most_rows(intake));
    intake->room = wanted;
    for (size_t i = 0; i < intake->feed_count; i++) {
        struct feed *feed = &intake->feeds[i];
        if (intake->options.batch == BATCH_ALL || !feed_map(feed, wanted, &batch->windows[i]))
            feed->rows = samples_in(&batch->decoded[i], wanted, feed->columns, feed->precision);
    }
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

static void condition(struct intake *intake, struct batch *batch)
{
    batch->gaps = NULL;
    for (enum role role = 0; role < ROLE_COUNT; role++) {
        const struct feed *feed = intake->feed_of[role];
        struct samples *stream = &batch->streams[role];
        *stream = (struct samples){.rows = batch->rows, .precision = PRECISION_F64};
        if (!feed)
            continue;
        *stream =
            samples_rows(feed_columns(feed, intake->column_of[role], intake->shape.channels[role]),
                         0, batch->rows);
        if (role != ROLE_LABELS)
            conditioner_apply(&intake->conditioners[role], batch, !feed->mapped);
        else if (!uses_annotations(intake, role))
            conditioner_label(batch, intake->specs[role].classes, feed->source.decoder.full_scale);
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
            struct feed *feed = &intake->feeds[i];
            feed_fill(feed);
            if (feed->spent)
                rows = min_size(rows, feed->filled);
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
    /* One file that is wanted is always ready. */
    bool ready = intake->feed_count == 1 && intake->feeds[0].source.regular && polls[1].fd >= 0;
    polls[1].revents = ready ? POLLIN : 0;
    if (!ready && poll(polls, intake->feed_count + 1, -1) <= 0)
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

enum status intake_await_shape(struct intake *intake, const struct input_shape **shape,
                               struct error *error)
{
    for (*shape = NULL;; intake_wait(intake, -1)) {
        TRY(intake_shape(intake, shape, error));
        if (*shape)
            return STATUS_OK;
    }
}

void intake_await_batch(struct intake *intake, struct batch *batch)
{
    while (!intake_fill(intake, batch))
        intake_wait(intake, -1);
}

bool intake_take_notice(struct intake *intake, struct error *notice)
{
    for (size_t i = 0; i < intake->feed_count; i++) {
        const struct feed *feed = &intake->feeds[i];
        bool *told = intake->told[i];
        if (!told[0] && feed->source.writers_gone > 0 && feed->source.bytes.size > 0 &&
            !feed->spec.clock) {
            error_set(
                notice, STATUS_OK,
                "%s has a new writer, which is taken to go on from the last whole sample; if it "
                "lost any, this node is out of step, which `index` or `time` would prevent",
                feed->source.decoder.name);
            told[0] = true;
        } else if (!told[1] && feed->aligner.notice.text[0] != '\0') {
            *notice = feed->aligner.notice;
            told[1] = true;
        } else {
            continue;
        }
        error_prefix(notice, "node \"%s\"", intake->options.node);
        return true;
    }
    return false;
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
        if (!source->regular && (!feed->spec.clock || feed->spec.wrap > 0))
            progress.placeless = source->decoder.name;
        progress.took_stdin |= !source->regular && source->bytes_read > 0 &&
                               strcmp(source->decoder.spec->path, "-") == 0;
        if (source->file_size > 0)
            progress.fraction = (double)(source->bytes_read - source_waiting_bytes(source)) /
                                (double)source->file_size;
    }
    for (enum role role = 0; role < ROLE_COUNT; role++)
        if (intake->conditioners[role].missing > progress.missing)
            progress.missing = intake->conditioners[role].missing;
    return progress;
}
