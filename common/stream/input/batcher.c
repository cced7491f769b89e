/* Opens a node's sources, waits for their bytes, and tells how they are doing. */
#include <poll.h>
#include <stdlib.h>
#include <string.h>

#include "base/bounds.h"
#include "base/files.h"
#include "stream/input/batcher_state.h"

/* Read from a pipe before it is needed, so that one writer of several pipes need not keep them
 * exactly in step. */
#define READ_AHEAD (1 * MIB)

static enum status open_stream(struct batcher *batcher, enum role role, struct error *error)
{
    const struct stream_spec *spec = &batcher->specs[role];
    for (struct track *track = batcher->tracks; track < batcher->tracks + batcher->track_count;
         track++) {
        if (!byte_source_is_same(track->spec.path, spec->path))
            continue;
        if (track_share(track, spec)) {
            batcher->track_of[role] = track;
            return STATUS_OK;
        }
        if (!track->source.regular)
            return bad_input(error,
                             "two streams share the pipe %s, so they may differ only in `channels`",
                             track->source.decoder.name);
    }
    struct track *track = batcher->track_of[role] = &batcher->tracks[batcher->track_count++];
    return track_open(track, &batcher->arena, spec, batcher->options.live, error);
}

static enum status open_streams(struct batcher *batcher, struct error *error)
{
    for (enum role role = 0; role < ROLE_COUNT; role++)
        if (batcher->specs[role].path && open_stream(batcher, role, error) != STATUS_OK)
            return batcher_locate(batcher, &batcher->specs[role], error);
    return STATUS_OK;
}

static void close_streams(struct batcher *batcher)
{
    for (size_t i = 0; i < batcher->track_count; i++)
        byte_source_close(&batcher->tracks[i].source);
    arena_free(&batcher->arena);
    *batcher = (struct batcher){.specs = batcher->specs, .options = batcher->options};
}

enum status batcher_open(const struct stream_spec specs[ROLE_COUNT], struct batcher_options options,
                         struct batcher **batcher, struct error *error)
{
    *batcher = allocate(1, sizeof **batcher);
    (*batcher)->specs = specs;
    (*batcher)->options = options;
    if (open_streams(*batcher, error) == STATUS_OK)
        return STATUS_OK;
    batcher_close(*batcher);
    *batcher = NULL;
    return error->status;
}

void batcher_close(struct batcher *batcher)
{
    if (batcher)
        close_streams(batcher);
    free(batcher);
}

bool batcher_may_reopen(const struct batcher *batcher)
{
    bool any = false;
    for (size_t i = 0; i < batcher->track_count; i++) {
        const struct byte_source *source = &batcher->tracks[i].source;
        if (!source->regular && !source->reopens)
            return false;
        any |= source->reopens;
    }
    return any;
}

void batcher_reopen(struct batcher *batcher, double seconds, int wake_fd)
{
    do
        close_streams(batcher);
    while (!files_readable_within(wake_fd, seconds) &&
           open_streams(batcher, &(struct error){0}) != STATUS_OK);
}

bool batcher_wait(struct batcher *batcher, int wake_fd)
{
    struct pollfd polls[ROLE_COUNT + 1] = {{.fd = wake_fd, .events = POLLIN}};
    for (size_t i = 0; i < batcher->track_count; i++) {
        const struct track *track = &batcher->tracks[i];
        const struct byte_source *source = &track->source;
        bool ahead = !source->regular && byte_source_waiting_bytes(source) < READ_AHEAD;
        bool wanted = !batcher->ended && !source->ended && (track->needs_data || ahead);
        polls[i + 1] = (struct pollfd){.fd = wanted ? source->fd : -1, .events = POLLIN};
    }
    /* One file that is wanted is always ready. */
    bool ready = batcher->track_count == 1 && batcher->tracks[0].source.regular && polls[1].fd >= 0;
    polls[1].revents = ready ? POLLIN : 0;
    if (!ready && poll(polls, batcher->track_count + 1, -1) <= 0)
        return false;
    for (size_t i = 0; i < batcher->track_count; i++) {
        struct track *track = &batcher->tracks[i];
        if (polls[i + 1].revents == 0)
            continue;
        if (byte_source_read(&track->source, &track->fault) != STATUS_OK)
            track->source.ended = true;
        track->needs_data = false; /* until decoding says otherwise */
    }
    return polls[0].revents != 0;
}

enum status batcher_await_shape(struct batcher *batcher, const struct input_shape **shape,
                                struct error *error)
{
    for (*shape = NULL;; batcher_wait(batcher, -1)) {
        TRY(batcher_shape(batcher, shape, error));
        if (*shape)
            return STATUS_OK;
    }
}

void batcher_await_batch(struct batcher *batcher, struct batch *batch)
{
    while (!batcher_fill(batcher, batch))
        batcher_wait(batcher, -1);
}

bool batcher_take_notice(struct batcher *batcher, struct error *notice)
{
    for (size_t i = 0; i < batcher->track_count; i++) {
        const struct track *track = &batcher->tracks[i];
        bool *told = batcher->told[i];
        if (!told[0] && track->source.writers_gone > 0 && track->source.bytes.size > 0 &&
            !track->spec.clock) {
            error_set(
                notice, STATUS_OK,
                "%s has a new writer, which is taken to go on from the last whole sample; if it "
                "lost any, this node is out of step, which `index` or `time` would prevent",
                track->source.decoder.name);
            told[0] = true;
        } else if (!told[1] && track->aligner.notice.text[0] != '\0') {
            *notice = track->aligner.notice;
            told[1] = true;
        } else {
            continue;
        }
        error_prefix(notice, "node \"%s\"", batcher->options.node);
        return true;
    }
    return false;
}

struct batcher_progress batcher_progress(const struct batcher *batcher)
{
    struct batcher_progress progress = {0};
    for (const struct track *track = batcher->tracks;
         track < batcher->tracks + batcher->track_count; track++) {
        const struct byte_source *source = &track->source;
        if (track->needs_data && !source->regular && !progress.starved) {
            progress.starved = source->decoder.name;
            progress.starved_bytes = source->bytes_read;
        }
        if (!source->regular)
            progress.pipe = source->decoder.name;
        if (!source->regular && (!track->spec.clock || track->spec.wrap > 0))
            progress.placeless = source->decoder.name;
        progress.took_stdin |= !source->regular && source->bytes_read > 0 &&
                               strcmp(source->decoder.spec->path, "-") == 0;
        if (source->file_size > 0)
            progress.fraction = (double)(source->bytes_read - byte_source_waiting_bytes(source)) /
                                (double)source->file_size;
    }
    for (enum role role = 0; role < ROLE_COUNT; role++)
        if (batcher->conditioners[role].missing > progress.missing)
            progress.missing = batcher->conditioners[role].missing;
    return progress;
}
