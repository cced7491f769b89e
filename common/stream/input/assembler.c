/* Every track fills the same number of rows, in the batch's own buffers. The batch is complete when
 * all have, or when one has ended: the shortest track ends the node's input. Each stream of the
 * batch is then a view of some columns of its track, which its conditioner works on. */
#include "stream/input/assembler.h"

#include <assert.h>
#include <inttypes.h>
#include <math.h>

#include "base/bounds.h"
#include "stream/dsp/labels.h"
#include "stream/input/file_list.h"

/* The rows that the batch of a whole recording begins with. */
#define FIRST_CAPACITY 4096

struct assembler assembler_create(struct arena *arena, struct track_set *tracks,
                                  const struct shaper *shaper,
                                  const struct batcher_options *options, double rate)
{
    struct assembler assembler = {.tracks = tracks,
                                  .shaper = shaper,
                                  .options = options,
                                  .slicing = slicing_of(options->batch, options->latency, rate)};
    if (options->slices > 0)
        assembler.slicing.per_batch = options->slices;
    for (enum role role = 0; role < ROLE_COUNT; role++) {
        struct stage_settings settings = stage_settings_of(options, role, rate);
        const struct track *track = tracks->of_role[role];
        if (track && role != ROLE_LABELS)
            assembler.conditioners[role] =
                conditioner_create(arena, &settings, role, shaper->shape.channels[role]);
        else if (track && tracks->specs[role].has_above)
            assembler.threshold = threshold_create(arena, &settings, tracks->specs[role].above,
                                                   track->lookahead, options->census);
    }
    return assembler;
}

void assembler_free(struct assembler *assembler)
{
    threshold_free(&assembler->threshold);
}

/* The rows of the next batch if it is full, or BATCH_ALL. */
static size_t full_rows(const struct assembler *assembler)
{
    return slicing_rows(assembler->slicing, assembler->batches);
}

/* Leaves out the unwanted batches that lie in a gap of every track, so that a node can join an old
 * run at once. The last batch of a gap is always made, so that the delay lines know of it. */
static void skip_gap(struct assembler *assembler)
{
    struct track_set *tracks = assembler->tracks;
    struct slicing slicing = assembler->slicing;
    if (slicing.batch == BATCH_ALL || tracks->count == 0)
        return;
    double unwanted = INFINITY;
    for (size_t i = 0; i < tracks->count; i++)
        if (tracks->count == 1 || !track_has_events(&tracks->all[i]))
            unwanted = fmin(unwanted, track_unwanted_gap(&tracks->all[i], full_rows(assembler)));
    uint64_t next = slicing_slice_at(slicing, assembler->rows + (uint64_t)unwanted);
    /* A ring that has waited out the gap can only go on from the first slice of a batch. */
    next -= assembler->options->live ? next % slicing.per_batch : 0;
    assembler->batches = next > assembler->batches ? next : assembler->batches;
    uint64_t rows = slicing_first_sample(slicing, assembler->batches) - assembler->rows;
    for (size_t i = 0; i < tracks->count; i++)
        track_skip(&tracks->all[i], (double)rows);
    for (enum role role = 0; role < ROLE_COUNT; role++)
        conditioner_skip(&assembler->conditioners[role], rows);
    threshold_skip(&assembler->threshold, rows);
    assembler->rows += rows;
}

/* A whole recording has no known length, so its batch grows whenever every track has filled it. */
static void make_room(struct assembler *assembler, struct batch *batch)
{
    size_t rows = full_rows(assembler);
    bool grows = rows == BATCH_ALL;
    if (grows)
        rows = min_size(max_size(FIRST_CAPACITY, assembler->capacity + assembler->capacity / 2),
                        shaper_most_rows(assembler->shaper));
    assembler->capacity = rows;
    for (size_t i = 0; i < assembler->tracks->count; i++) {
        struct track *track = &assembler->tracks->all[i];
        if (grows || !track_map(track, rows, &batch->mappings[i]))
            track_reserve(track, rows, &batch->decoded[i]);
    }
}

/* Turns the labels' column, with any rows that were read ahead, into the classes of the batch. */
static struct samples classify(struct assembler *assembler, struct samples column,
                               struct batch *batch)
{
    const struct track *track = assembler->tracks->of_role[ROLE_LABELS];
    const struct stream_spec *spec = &assembler->tracks->specs[ROLE_LABELS];
    struct buffer *room = &batch->changed[ROLE_LABELS];
    if (shaper_uses_annotations(assembler->shaper, ROLE_LABELS))
        return samples_rows(column, 0, batch->rows);
    if (spec->has_above)
        return threshold_classify(&assembler->threshold, samples_rows(column, 0, track->filled),
                                  batch->rows, track_joints(track), room);
    /* Each file of a list may store its labels at another scale. */
    struct samples classes = samples_in(room, batch->rows, column.cols, PRECISION_F64);
    for (size_t first = 0, end; first < batch->rows; first = end) {
        end = joints_end_of_file(track_joints(track), first, batch->rows);
        labels_classify(samples_rows(column, first, end - first), spec->classes,
                        track_full_scale(track, first), assembler->options->census,
                        samples_rows(classes, first, end - first));
    }
    return classes;
}

static void condition(struct assembler *assembler, struct batch *batch)
{
    const struct shaper *shaper = assembler->shaper;
    batch->gaps = batch->holes = NULL;
    for (enum role role = 0; role < ROLE_COUNT; role++) {
        const struct track *track = assembler->tracks->of_role[role];
        struct samples *stream = &batch->streams[role];
        *stream = (struct samples){.rows = batch->rows, .precision = PRECISION_F64};
        if (!track)
            continue;
        assert(batch->rows <= track->filled);
        struct samples columns =
            track_columns(track, shaper->first_column[role], shaper->shape.channels[role]);
        *stream = role == ROLE_LABELS ? classify(assembler, columns, batch)
                                      : samples_rows(columns, 0, batch->rows);
        if (role != ROLE_LABELS)
            conditioner_apply(&assembler->conditioners[role], batch, !track->mapped,
                              track_joints(track));
    }
}

/* Gives the last batch a track's fault, or else a warning if the tracks differ in length. */
static void explain_end(const struct assembler *assembler, struct batch *batch)
{
    const struct track_set *tracks = assembler->tracks;
    const struct track *shortest = NULL, *longer = NULL, *faulty = NULL;
    for (const struct track *track = tracks->all; track < tracks->all + tracks->count; track++) {
        *(track->filled == batch->rows ? &shortest : &longer) = track;
        faulty = track->fault.status != STATUS_OK ? track : faulty;
    }
    if (faulty) {
        batch->fault = faulty->fault;
        error_prefix(&batch->fault, "node \"%s\"", tracks->node);
    } else if (shortest && longer && !longer->source->is_markers) {
        error_set(&batch->warning, STATUS_OK,
                  "node \"%s\": %s is shorter than %s, so the run ends with it, after %" PRIu64
                  " samples",
                  tracks->node, shortest->source->name, longer->source->name, assembler->rows);
    }
}

/* A mostly missing input fails a run that is not live. In a live run it is that node's trouble. */
static void judge_missing(const struct assembler *assembler, const struct track *input,
                          struct batch *batch)
{
    struct error verdict;
    if (assembler->options->raw_signals ||
        missing_count_judge(&assembler->missing, input->source->name, &verdict) == STATUS_OK)
        return;
    error_prefix(&verdict, "node \"%s\"", assembler->tracks->node);
    if (assembler->options->live)
        error_set(&batch->warning, STATUS_OK, "%s", verdict.text);
    else
        batch->fault = verdict;
}

static void deliver(struct assembler *assembler, struct batch *batch, size_t rows)
{
    const struct track *input = assembler->tracks->of_role[ROLE_INPUT];
    assembler->ended = rows != full_rows(assembler) || rows == 0;
    batch->index = assembler->batches++;
    batch->rows = rows;
    batch->clock_lead = input ? track_clock_lead(input, rows) : NAN;
    batch->fault.status = STATUS_OK;
    batch->warning.text[0] = '\0';
    condition(assembler, batch);
    missing_count_add(&assembler->missing, batch);
    assembler->rows += rows;
    if (assembler->ended)
        explain_end(assembler, batch);
    if (assembler->ended && input && batch->fault.status == STATUS_OK)
        judge_missing(assembler, input, batch);
    assembler->capacity = 0;
    for (size_t i = 0; i < assembler->tracks->count; i++)
        track_end_batch(&assembler->tracks->all[i], rows);
    /* Only between batches, so that the rows do not depend on which source's bytes came first. */
    for (size_t i = 0; i < assembler->tracks->count && input; i++)
        aligner_follow(&assembler->tracks->all[i].aligner, &input->aligner);
}

/* A track that is out holds up the others, whose writers must not block for that. */
static void keep_pipes_flowing(struct track_set *tracks)
{
    bool any_out = false;
    for (size_t i = 0; i < tracks->count; i++)
        any_out |= track_is_out(&tracks->all[i]) && tracks->all[i].needs_data;
    for (size_t i = 0; i < tracks->count && any_out; i++)
        if (!tracks->all[i].needs_data)
            track_discard(&tracks->all[i]);
}

/* Returns whether the tracks have all that they will give for this batch. `rows` gets how many that
 * is: the capacity, unless a track has ended before. */
static bool fill_tracks(struct assembler *assembler, size_t *rows)
{
    struct track_set *tracks = assembler->tracks;
    *rows = assembler->capacity;
    enum request_pace pace = tracks->count == 1 ? ROWS_BY_CLOCK : ROWS_DUE;
    for (size_t i = 0; i < tracks->count; i++) {
        if (track_has_events(&tracks->all[i])) /* only labels have, and their track is the last */
            track_request(&tracks->all[i], &tracks->all[0], pace);
        track_fill(&tracks->all[i]);
        if (tracks->all[i].needs_data && tracks->all[i].filled <= *rows)
            pace = ROWS_NOT_DUE;
        if (tracks->all[i].at_end)
            *rows = min_size(*rows, tracks->all[i].filled);
    }
    keep_pipes_flowing(tracks);
    /* Past the end of one track, another need only show whether it is longer. */
    for (const struct track *track = tracks->all; track < tracks->all + tracks->count; track++)
        if (track->needs_data && track->filled <= *rows + track->lookahead)
            return false;
    return true;
}

bool assembler_fill(struct assembler *assembler, struct batch *batch)
{
    assert(assembler->tracks); /* it has been created */
    if (assembler->capacity == 0) {
        skip_gap(assembler);
        make_room(assembler, batch);
    }
    for (size_t rows; fill_tracks(assembler, &rows);) {
        struct error fault;
        if (file_list_check_joints(assembler->tracks, &fault) != STATUS_OK) {
            track_fail(&assembler->tracks->all[0], &fault);
            rows = 0; /* some of them are out of step */
        }
        bool must_grow = assembler->options->batch == BATCH_ALL && rows == assembler->capacity;
        if (must_grow && assembler->capacity < shaper_most_rows(assembler->shaper)) {
            make_room(assembler, batch);
            continue;
        }
        if (must_grow) {
            shaper_too_large(assembler->shaper, &fault);
            track_fail(&assembler->tracks->all[0], &fault);
        }
        deliver(assembler, batch, rows);
        return true;
    }
    return false;
}

bool assembler_take_notice(struct assembler *assembler, struct error *notice)
{
    for (enum role role = 0; role < ROLE_COUNT && !assembler->reported_frequent_holes; role++) {
        if (!assembler->conditioners[role].settling.cut_short)
            continue;
        error_set(
            notice, STATUS_OK,
            "%s lacks samples so often that the pre-filters cannot settle in between, so the "
            "filter may be biased; mend the source, or use pre-filters that ring for less long",
            assembler->tracks->of_role[role]->source->name);
        assembler->reported_frequent_holes = true;
        return true;
    }
    return false;
}

uint64_t assembler_missing_rows(const struct assembler *assembler)
{
    /* A conditioner also counts rows that no batch marks: skipped gaps, and dead channels' holes.
     */
    uint64_t most = 0;
    for (enum role role = 0; role < ROLE_COUNT; role++) {
        uint64_t unmarked =
            assembler->conditioners[role].missing_rows - assembler->missing.of_role[role];
        most = unmarked > most ? unmarked : most;
    }
    return assembler->missing.lacking + most;
}
