/* From the feeds' rows to batches. */
#include <inttypes.h>
#include <math.h>

#include "base/bounds.h"
#include "stream/intake_state.h"

#define FIRST_ROWS 4096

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
        wanted = min_size(max_size(FIRST_ROWS, intake->room + intake->room / 2),
                          intake_most_rows(intake));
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
        else if (!intake_uses_annotations(intake, role))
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

void intake_pass(struct intake *intake, uint64_t index)
{
    for (size_t i = 0; i < intake->feed_count; i++)
        intake->feeds[i].aligner.unwanted = (double)index * (double)intake->options.batch;
}

/* The last batch of a gap is always made, so that the delay lines know of it. */
static void skip_gap(struct intake *intake)
{
    if (intake->options.batch == BATCH_ALL || intake->feed_count == 0)
        return;
    double size = (double)intake->options.batch, count = INFINITY;
    for (size_t i = 0; i < intake->feed_count; i++)
        count = fmin(
            count,
            floor(aligner_unwanted_gap(&intake->feeds[i].aligner, intake->options.batch) / size));
    for (size_t i = 0; i < intake->feed_count; i++)
        aligner_skip(&intake->feeds[i].aligner, count * size);
    for (enum role role = 0; role < ROLE_COUNT; role++)
        if (intake->conditioners[role].begun && intake->feed_of[role])
            intake->conditioners[role].missing += (uint64_t)(count * size);
    intake->batches += (uint64_t)count;
    intake->samples += (uint64_t)(count * size);
}

bool intake_fill(struct intake *intake, struct batch *batch)
{
    if (intake->room == 0) {
        skip_gap(intake);
        make_room(intake, batch);
    }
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
        if (may_grow && intake->room < intake_most_rows(intake)) {
            make_room(intake, batch);
            continue;
        }
        if (may_grow)
            intake_too_large(intake, &intake->feeds[0].fault);
        deliver(intake, batch, rows);
        return true;
    }
}

bool intake_ended(const struct intake *intake)
{
    return intake->ended;
}
