/* From the feeds' rows to batches. */
#include <inttypes.h>
#include <math.h>

#include "base/bounds.h"
#include "stream/input/batcher_state.h"

#define FIRST_ROWS 4096

void batcher_begin(struct batcher *batcher, struct timing timing)
{
    double highpass = batcher->options.highpass > 0 ? batcher->options.highpass / timing.rate : 0;
    for (struct track *track = batcher->tracks; track < batcher->tracks + batcher->track_count;
         track++) {
        track->aligner.period = timing.wrap > 0 ? timing.wrap : track->aligner.period;
        if (track->spec.clock)
            aligner_set_origin(&track->aligner, timing.clock ? timing.start : track->aligner.start);
    }
    for (enum role role = 0; role < ROLE_COUNT; role++)
        batcher->conditioners[role] = conditioner_create(
            &batcher->arena, role, batcher->shape.channels[role], highpass, batcher->options.taps);
}

/* A whole recording has no known length, so its batch grows whenever every feed has filled it. */
static void make_room(struct batcher *batcher, struct batch *batch)
{
    size_t wanted = batcher->options.batch;
    if (wanted == BATCH_ALL)
        wanted = min_size(max_size(FIRST_ROWS, batcher->room + batcher->room / 2),
                          batcher_most_rows(batcher));
    batcher->room = wanted;
    for (size_t i = 0; i < batcher->track_count; i++) {
        struct track *track = &batcher->tracks[i];
        if (batcher->options.batch == BATCH_ALL || !track_map(track, wanted, &batch->mappings[i]))
            track->rows = samples_in(&batch->decoded[i], wanted, track->columns, track->precision);
    }
}

static void explain_end(const struct batcher *batcher, struct batch *batch)
{
    const struct track *shortest = NULL, *longer = NULL, *faulty = NULL;
    for (const struct track *track = batcher->tracks;
         track < batcher->tracks + batcher->track_count; track++) {
        *(track->filled == batch->rows ? &shortest : &longer) = track;
        faulty = track->fault.status != STATUS_OK ? track : faulty;
    }
    if (faulty) {
        batch->fault = faulty->fault;
        error_prefix(&batch->fault, "node \"%s\"", batcher->options.node);
    } else if (shortest && longer) {
        error_set(&batch->warning, STATUS_OK,
                  "node \"%s\": %s is shorter than %s, so the run ends with it, after %" PRIu64
                  " samples",
                  batcher->options.node, shortest->source.decoder.name, longer->source.decoder.name,
                  batcher->samples);
    }
}

static void condition(struct batcher *batcher, struct batch *batch)
{
    batch->gaps = NULL;
    for (enum role role = 0; role < ROLE_COUNT; role++) {
        const struct track *track = batcher->track_of[role];
        struct samples *stream = &batch->streams[role];
        *stream = (struct samples){.rows = batch->rows, .precision = PRECISION_F64};
        if (!track)
            continue;
        *stream = samples_rows(
            track_columns(track, batcher->column_of[role], batcher->shape.channels[role]), 0,
            batch->rows);
        if (role != ROLE_LABELS)
            conditioner_apply(&batcher->conditioners[role], batch, !track->mapped);
        else if (!batcher_uses_annotations(batcher, role))
            conditioner_label(batch, batcher->specs[role].classes,
                              track->source.decoder.full_scale);
    }
}

static void deliver(struct batcher *batcher, struct batch *batch, size_t rows)
{
    batch->index = batcher->batches++;
    batch->rows = rows;
    batch->fault.status = STATUS_OK;
    batch->warning.text[0] = '\0';
    condition(batcher, batch);
    batcher->samples += rows;
    batcher->ended = rows != batcher->options.batch || rows == 0;
    if (batcher->ended)
        explain_end(batcher, batch);
    batcher->room = 0;
    for (size_t i = 0; i < batcher->track_count; i++) {
        batcher->tracks[i].filled = 0;
        batcher->tracks[i].needs_data = false;
    }
}

void batcher_pass(struct batcher *batcher, uint64_t index)
{
    for (size_t i = 0; i < batcher->track_count; i++)
        batcher->tracks[i].aligner.unwanted = (double)index * (double)batcher->options.batch;
}

/* The last batch of a gap is always made, so that the delay lines know of it. */
static void skip_gap(struct batcher *batcher)
{
    if (batcher->options.batch == BATCH_ALL || batcher->track_count == 0)
        return;
    double size = (double)batcher->options.batch, count = INFINITY;
    for (size_t i = 0; i < batcher->track_count; i++)
        count = fmin(
            count, floor(aligner_unwanted_gap(&batcher->tracks[i].aligner, batcher->options.batch) /
                         size));
    for (size_t i = 0; i < batcher->track_count; i++)
        aligner_skip(&batcher->tracks[i].aligner, count * size);
    for (enum role role = 0; role < ROLE_COUNT; role++)
        if (batcher->conditioners[role].begun && batcher->track_of[role])
            batcher->conditioners[role].missing += (uint64_t)(count * size);
    batcher->batches += (uint64_t)count;
    batcher->samples += (uint64_t)(count * size);
}

bool batcher_fill(struct batcher *batcher, struct batch *batch)
{
    if (batcher->room == 0) {
        skip_gap(batcher);
        make_room(batcher, batch);
    }
    for (;;) {
        size_t rows = batcher->room;
        for (size_t i = 0; i < batcher->track_count; i++) {
            struct track *track = &batcher->tracks[i];
            track_fill(track);
            if (track->at_end)
                rows = min_size(rows, track->filled);
        }
        /* Past the end of one feed, another need only show whether it is longer. */
        for (size_t i = 0; i < batcher->track_count; i++)
            if (batcher->tracks[i].needs_data && batcher->tracks[i].filled <= rows)
                return false;
        bool may_grow = batcher->options.batch == BATCH_ALL && rows == batcher->room;
        if (may_grow && batcher->room < batcher_most_rows(batcher)) {
            make_room(batcher, batch);
            continue;
        }
        if (may_grow)
            batcher_too_large(batcher, &batcher->tracks[0].fault);
        deliver(batcher, batch, rows);
        return true;
    }
}

bool batcher_ended(const struct batcher *batcher)
{
    return batcher->ended;
}
