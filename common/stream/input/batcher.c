/* The batcher joins three parts, each with its own state: the track set holds the open sources, the
 * shaper works out the node's channels from their headers, and the assembler cuts their rows into
 * batches. */
#include "stream/input/batcher.h"

#include <assert.h>
#include <stdlib.h>

#include "base/files.h"
#include "stream/input/assembler.h"
#include "stream/input/shaper.h"
#include "stream/input/track_set.h"

struct batcher {
    const struct stream_spec *specs; /* one for each role */
    struct batcher_options options;
    struct arena arena; /* of the parts, until the sources are closed */
    struct track_set tracks;
    struct shaper shaper;
    struct assembler assembler; /* zeroed until `batcher_begin` */
};

static enum status open_parts(struct batcher *batcher, struct error *error)
{
    batcher->shaper = shaper_create(&batcher->arena, &batcher->tracks, &batcher->options);
    return track_set_open(&batcher->tracks, &batcher->arena, batcher->specs, &batcher->options,
                          error);
}

static void close_parts(struct batcher *batcher)
{
    assembler_free(&batcher->assembler);
    track_set_close(&batcher->tracks);
    arena_free(&batcher->arena);
    *batcher = (struct batcher){.specs = batcher->specs, .options = batcher->options};
}

enum status batcher_open(const struct stream_spec specs[ROLE_COUNT], struct batcher_options options,
                         struct batcher **batcher, struct error *error)
{
    *batcher = allocate(1, sizeof **batcher);
    (*batcher)->specs = specs;
    (*batcher)->options = options;
    if (open_parts(*batcher, error) == STATUS_OK)
        return STATUS_OK;
    batcher_close(*batcher);
    *batcher = NULL;
    return error->status;
}

void batcher_close(struct batcher *batcher)
{
    if (batcher)
        close_parts(batcher);
    free(batcher);
}

enum status batcher_shape(struct batcher *batcher, const struct input_shape **shape,
                          struct error *error)
{
    TRY(shaper_advance(&batcher->shaper, error));
    *shape = batcher->shaper.complete ? &batcher->shaper.shape : NULL;
    return STATUS_OK;
}

bool batcher_may_reopen(const struct batcher *batcher)
{
    return track_set_outlasts_writers(&batcher->tracks);
}

void batcher_reopen(struct batcher *batcher, double seconds, int wake_fd)
{
    do
        close_parts(batcher);
    while (!files_readable_within(wake_fd, seconds) &&
           open_parts(batcher, &(struct error){0}) != STATUS_OK);
}

void batcher_set_slicing(struct batcher *batcher, struct slicing slicing)
{
    assert(!batcher->assembler.tracks);
    batcher->options.batch = slicing.batch;
    batcher->options.slices = slicing.per_batch;
}

void batcher_begin(struct batcher *batcher, struct timing timing)
{
    assert(batcher->shaper.complete);
    struct track_set *tracks = &batcher->tracks;
    size_t lookahead = shaper_lookahead(&batcher->shaper, timing.rate);
    for (struct track *track = tracks->all; track < tracks->all + tracks->count; track++)
        track_begin(track, timing, track == tracks->of_role[ROLE_LABELS] ? lookahead : 0);
    batcher->assembler = assembler_create(&batcher->arena, &batcher->tracks, &batcher->shaper,
                                          &batcher->options, timing.rate);
}

bool batcher_fill(struct batcher *batcher, struct batch *batch)
{
    return assembler_fill(&batcher->assembler, batch);
}

bool batcher_ended(const struct batcher *batcher)
{
    return batcher->assembler.ended;
}

void batcher_pass(struct batcher *batcher, uint64_t index)
{
    if (!batcher->assembler.tracks) /* the slices are not known before `batcher_begin` */
        return;
    /* An index far past the end may stand for "all of them", and must not overflow. */
    struct slicing slicing = batcher->assembler.slicing;
    uint64_t within = index % slicing.per_batch, batches = index / slicing.per_batch;
    double row =
        (double)batches * (double)slicing.batch + (double)slicing_first_sample(slicing, within);
    for (size_t i = 0; i < batcher->tracks.count; i++)
        track_pass(&batcher->tracks.all[i], row);
}

void batcher_join(struct batcher *batcher)
{
    for (size_t i = 0; i < batcher->tracks.count; i++)
        aligner_join(&batcher->tracks.all[i].aligner);
}

/* The ring may ask for a batch's last slice first, so only the batch tells where it is. */
void batcher_note_ring(struct batcher *batcher, uint64_t index, double when)
{
    struct slicing slicing = batcher_slicing(batcher);
    uint64_t batches = index / slicing.per_batch;
    for (size_t i = 0; i < batcher->tracks.count; i++)
        aligner_note_ring(&batcher->tracks.all[i].aligner, (double)batches * (double)slicing.batch,
                          when);
}

struct slicing batcher_slicing(const struct batcher *batcher)
{
    assert(batcher->assembler.tracks);
    return batcher->assembler.slicing;
}

bool batcher_wait(struct batcher *batcher, int wake_fd)
{
    return track_set_wait(&batcher->tracks, !batcher_ended(batcher), wake_fd);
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

/* The input's track comes first, so its rate and offset are the node's. */
static void add_clock(struct batcher_progress *progress, const struct track *track, bool is_first)
{
    const struct aligner *aligner = &track->aligner;
    progress->incidents[INCIDENT_CLOCK_STEPS] += aligner->guard.steps;
    if (progress->misplaced.text[0] == '\0')
        aligner_explain_absence(aligner, &progress->misplaced);
    if (is_first && track->options->live) {
        progress->measured_rate = clock_monitor_rate(&track->monitor, aligner);
        progress->clock_offset = aligner->guard.offset;
    }
}

struct batcher_progress batcher_progress(const struct batcher *batcher)
{
    struct batcher_progress progress = {.missing = assembler_missing_rows(&batcher->assembler)};
    for (size_t i = 0; i < batcher->tracks.count; i++) {
        const struct track *track = &batcher->tracks.all[i];
        const struct source *source = track->source;
        struct source_progress own = source->type->progress(source);
        progress.took_stdin |= own.took_stdin;
        progress.incidents[INCIDENT_BAD_ROWS] += track->bad_rows_done + own.bad_rows;
        progress.incidents[INCIDENT_REOPENINGS] += own.new_writers;
        add_clock(&progress, track, i == 0);
        if (track_fraction(track) >= 0)
            progress.fraction = track_fraction(track);
        if (source->is_file)
            continue;
        progress.pipe = source->name;
        if (track_has_events(track)) /* silence is no fault in it, and it always knows its place */
            continue;
        if (track->needs_data && !progress.awaited_pipe) {
            progress.awaited_pipe = source->name;
            progress.awaited_bytes = own.received;
            progress.absence = own.absence;
        }
        if (!track->spec.clock || track->spec.wrap > 0)
            progress.unaligned_pipe = source->name;
    }
    return progress;
}

struct joints batcher_joints(const struct batcher *batcher, enum role role)
{
    const struct track *track = batcher->tracks.of_role[role];
    return track ? track_joints(track) : (struct joints){0};
}

bool batcher_take_notice(struct batcher *batcher, struct error *notice)
{
    bool any = assembler_take_notice(&batcher->assembler, notice);
    for (size_t i = 0; i < batcher->tracks.count && !any; i++)
        any = track_take_notice(&batcher->tracks.all[i], notice);
    if (any)
        error_prefix(notice, "node \"%s\"", batcher->options.node);
    return any;
}
