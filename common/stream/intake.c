/* Opens a node's sources, waits for their bytes, and tells how they are doing. */
#include <poll.h>
#include <stdlib.h>
#include <string.h>

#include "base/bounds.h"
#include "base/files.h"
#include "stream/intake_state.h"

/* Read from a pipe before it is needed, so that one writer of several pipes need not keep them
 * exactly in step. */
#define READ_AHEAD (1 * MIB)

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
            return intake_locate(intake, &intake->specs[role], error);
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
    while (!files_readable_within(wake_fd, seconds) &&
           open_streams(intake, &(struct error){0}) != STATUS_OK);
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
