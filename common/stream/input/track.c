/* A track's rows reach a batch in one of three ways. With a clock they pass the aligner's queue.
 * Without one the source reads them straight into the batch, or maps them where they lie in a file.
 * Values that a stream lists under `missing` become NaN on the way. */
#include "stream/input/track.h"

#include <assert.h>
#include <math.h>
#include <string.h>

#include "base/bounds.h"
#include "stream/input/channels.h"
#include "stream/source/source_table.h"

/* A mapping keeps all channels of a file in memory, so at least one in this many must be used. */
#define SPARSEST_MAPPED 4
/* Seconds for which rows wait for a late event, if neither `latency` nor the ring forbids it. */
#define EVENT_PATIENCE 0.2

enum status track_open(struct track *track, struct arena *arena, const struct source_type *type,
                       const struct stream_spec *spec, const struct batcher_options *options,
                       struct error *error)
{
    *track = (struct track){
        .spec = *spec, .options = options, .clock_pick = SIZE_MAX, .needs_data = true};
    track->files = arena_take(arena, spec_file_count(spec), sizeof *track->files);
    track->joints = arena_take(arena, spec_file_count(spec), sizeof *track->joints);
    return type->open(arena, &track->spec, options->live, &track->source, error);
}

void track_close(struct track *track)
{
    track->source->type->close(track->source);
    track->source = NULL;
    for (size_t i = 0; i < COUNT_OF(track->open_files); i++)
        arena_free(&track->open_files[i].arena);
    buffer_free(&track->carried);
}

int track_descriptor(const struct track *track)
{
    return track->source->type->descriptor(track->source, track->needs_data);
}

void track_receive(struct track *track)
{
    track->source->type->receive(track->source, &track->fault);
    track->needs_data = false; /* until reading rows says otherwise */
}

/* A writer that has gone is replaced only now, when all of its whole rows have been used. */
static void await_data(struct track *track)
{
    struct source *source = track->source;
    if (source->reopens && source->ended && track->fault.status == STATUS_OK)
        source->type->reconnect(source, &track->fault);
    track->needs_data = true;
}

static void use_time_stamps(struct track *track)
{
    track->spec.clock = CLOCK_TIME;
    track->spec.time_unit = 1;
    track->clock_pick = layout_stamp_pick(track->source->layout);
}

enum status track_read_layout(struct track *track, struct arena *arena, struct error *error)
{
    struct source *source = track->source;
    *error = track->fault;
    TRY(error->status);
    TRY(source->type->read_layout(source, error));
    track->needs_data = false;
    if (!source->layout)
        await_data(track);
    else if (track->spec.clock)
        TRY(channels_pick_one(arena, source, track->spec.clock_column, &track->clock_pick, error));
    else if (source->layout->stamped)
        use_time_stamps(track);
    return STATUS_OK;
}

/* Whether the times at which its rows arrive say when they were taken. */
static bool is_timed(const struct track *track)
{
    return track->options->live && track->options->now &&
           (!track->source->is_file || track->spec.follow);
}

static double now(const struct track *track)
{
    return track->options->now ? track->options->now() : 0;
}

static enum drift_handling drift_handling_of(const struct track *track)
{
    if (!track->options->keeps_drift)
        return DRIFT_SLIPS;
    return track->has_input ? DRIFT_KEPT : DRIFT_FOLLOWS;
}

static bool has_leads(const struct track *track)
{
    return track->aligner.settings.drift == DRIFT_KEPT;
}

/* A live run that has no rate is refused when the nodes compare their timings. */
static struct aligner_settings aligner_settings_of(const struct track *track, double rate)
{
    return (struct aligner_settings){.kind = track->spec.clock,
                                     .name = track->source->name,
                                     .rate = rate,
                                     .period = track->spec.wrap,
                                     .step = track->spec.step,
                                     .time_unit = track->spec.time_unit,
                                     .live = track->options->live && rate > 0,
                                     .timed = is_timed(track) && rate > 0,
                                     .drift = drift_handling_of(track)};
}

enum status track_select(struct track *track, struct arena *arena, struct track_selection selection,
                         double rate, struct error *error)
{
    struct source *source = track->source;
    assert(source->layout && !track->picks);
    bool has_clock = track->spec.clock != CLOCK_NONE;
    size_t count = selection.count, *picks = arena_take(arena, count + 1, sizeof *picks);
    memcpy(picks, selection.picks, count * sizeof *picks);
    picks[count] = track->clock_pick;
    track->picks = picks;
    track->columns = count;
    track->scattered = selection.scattered;
    memcpy(track->markers, selection.markers, sizeof track->markers);
    track->selection = (struct source_selection){
        picks, count + has_clock, has_clock, selection.classes, selection.census, selection.labels};
    TRY(source->type->select(source, track->selection, &track->precision, error));
    track->rate = source->layout->rate;
    track->size_total = source->type->progress(source).total;
    track->files[track->file_count++] = (struct track_file){
        picks, source->layout->width, source->layout->full_scale, track->size_total};
    if (selection.needs_double)
        track->precision = PRECISION_F64;
    rate = source->layout->rate > 0 ? source->layout->rate : rate;
    if (track->spec.clock == CLOCK_TIME && rate == 0)
        return bad_input(error,
                         "%s: `time` is in seconds, so it needs run.rate, the samples a second",
                         source->name);
    if (has_clock)
        track->aligner = aligner_create(arena, aligner_settings_of(track, rate), count + 1);
    return STATUS_OK;
}

void track_add_file(struct track *track, const struct track *later)
{
    assert(track->file_count < spec_file_count(&track->spec) && later->columns == track->columns);
    track->files[track->file_count++] = later->files[0];
    track->size_total += later->size_total;
    track->scattered |= later->scattered;
    track->rate = track->rate > 0 ? track->rate : later->rate;
    if (later->precision == PRECISION_F64)
        track->precision = PRECISION_F64;
}

static void read_rows(struct track *track, struct samples to, size_t *filled)
{
    struct source *source = track->source;
    size_t first = *filled;
    if (track->fault.status == STATUS_OK && *filled < to.rows)
        source->type->read_rows(source, to, filled, &track->fault);
    assert(first <= *filled && *filled <= to.rows);
    struct samples fresh = samples_rows(to, first, *filled - first);
    for (enum role role = 0; role < ROLE_COUNT; role++)
        markers_blank(track->markers[role], fresh, source->layout->full_scale);
}

/* Tops up the aligner's queue. Returns whether that has had its last row. */
static bool enqueue_rows(struct track *track)
{
    size_t added = 0;
    read_rows(track, samples_of(aligner_room(&track->aligner)), &added);
    uint64_t new_writers = track->source->type->progress(track->source).new_writers;
    double arrival = now(track);
    if (new_writers != track->new_writers)
        aligner_note_new_writer(&track->aligner, arrival);
    track->new_writers = new_writers;
    aligner_add(&track->aligner, added, arrival);
    bool drained =
        track->source->ended && !track->source->reopens && !aligner_is_full(&track->aligner);
    return drained || track->fault.status != STATUS_OK;
}

/* Sets `more` if rows may have been left in the source, and there is now room for them. */
static enum status look_for_start(struct track *track, bool *more, struct error *error)
{
    bool last = enqueue_rows(track), enough = true, was_full = aligner_is_full(&track->aligner);
    *error = track->fault;
    /* A fault after the first row is left for the batch that it ends. But a FIFO that was entered
     * in the middle of a row may not even have that one right. */
    if (track->aligner.queue.count == 0 || track->source->reopens)
        TRY(error->status);
    if (track->source->may_start_mid_row && track->spec.clock == CLOCK_INDEX)
        TRY(aligner_check_index(&track->aligner, &enough, error));
    if (enough)
        TRY(aligner_find_start(&track->aligner, last, error));
    *more = was_full && !aligner_is_full(&track->aligner);
    return STATUS_OK;
}

enum status track_find_start(struct track *track, struct error *error)
{
    assert(track->picks);
    if (!track->spec.clock)
        return STATUS_OK;
    for (bool more = true; more && !track->aligner.has_start;)
        TRY(look_for_start(track, &more, error));
    track->needs_data = false;
    if (!track->aligner.has_start)
        await_data(track);
    return STATUS_OK;
}

bool track_is_ready(const struct track *track)
{
    return track->picks && (!track->spec.clock || track->aligner.has_start);
}

struct timing track_timing(const struct track *track)
{
    assert(track_is_ready(track));
    return (struct timing){.rate = track->rate,
                           .clock = track->spec.clock,
                           .start = track->aligner.start,
                           .wrap = track->spec.wrap,
                           .step = track->aligner.index.step};
}

void track_begin(struct track *track, struct timing timing, size_t lookahead)
{
    track->lookahead = lookahead;
    track->agreed = timing;
    if (is_timed(track) && track->spec.clock != CLOCK_TIME && !track_has_events(track))
        track->monitor.meter = rate_meter_create(timing.rate);
    aligner_set_step(&track->aligner, timing.step);
    if (track->spec.clock)
        aligner_set_origin(&track->aligner, timing.clock ? timing.start : track->aligner.start,
                           timing.wrap,
                           track->options->patience + (double)track->options->batch / timing.rate);
}

/* Mapped rows cannot be aligned, changed or rearranged, so they must be usable as they are. */
static bool may_map(const struct track *track)
{
    const struct source *source = track->source;
    return source->type->map_rows && !track->spec.clock && track->spec.missing_count == 0 &&
           track->lookahead == 0 && !track->scattered && track->fault.status == STATUS_OK &&
           source->layout->width <= SPARSEST_MAPPED * track->columns;
}

bool track_map(struct track *track, size_t rows, struct file_mapping **mapping)
{
    file_mapping_close(mapping);
    track->rows = (struct samples){0};
    if (may_map(track))
        track->rows = track->source->type->map_rows(track->source, rows, track->precision, mapping);
    track->mapped = track->rows.rows > 0;
    if (track->mapped)
        track->filled = rows;
    return track->mapped;
}

void track_reserve(struct track *track, size_t rows, struct buffer *buffer)
{
    assert(!track->mapped && track->filled <= rows + track->lookahead);
    track->rows = samples_in(buffer, rows + track->lookahead, track->columns + has_leads(track),
                             track->precision);
    if (track->carried.size > 0)
        memcpy(track->rows.data, track->carried.data, track->carried.size);
    track->carried.size = 0;
}

/* Reads the header of the list's next file, and gives it the columns that were found for it. */
static enum status ready_next_file(const struct track *track, struct source *source,
                                   struct error *error)
{
    const struct track_file *file = &track->files[track->file + 1];
    struct source_selection selection = track->selection;
    enum precision precision = PRECISION_F32;
    selection.picks = file->picks;
    if (source->is_file)
        TRY(source_await_layout(source, error));
    /* The pick after the last channel stands for the annotations. */
    bool same = source->is_file && source->layout->width == file->width &&
                source->layout->full_scale == file->full_scale &&
                (!selection.classes || source->layout->annotated);
    if (same)
        TRY(source->type->select(source, selection, &precision, error));
    if (!same || precision > track->precision || !rates_agree(source->layout->rate, track->rate))
        return bad_input(error, "%s has changed since the run began; start a new run",
                         source->name);
    return STATUS_OK;
}

/* Goes on to the list's next file. After a failure, the track still has the old source. */
static enum status open_next_file(struct track *track, struct error *error)
{
    struct open_file *next = &track->open_files[track->file % COUNT_OF(track->open_files)];
    struct source *source;
    arena_reset(&next->arena);
    next->spec = spec_of_file(&track->spec, track->file + 1);
    const struct source_type *type = source_type_of(&next->spec);
    TRY(type->open(&next->arena, &next->spec, track->options->live, &source, error));
    if (ready_next_file(track, source, error) != STATUS_OK) {
        type->close(source);
        return error->status;
    }
    track->bad_rows_done += track->source->type->progress(track->source).bad_rows;
    source_pass_warnings(track->source, source);
    track->source->type->close(track->source);
    track->source = source;
    track->size_done += track->files[track->file].size;
    track->joints[track->file++] = track->first_sample + track->filled;
    track->picks = track->files[track->file].picks;
    return STATUS_OK;
}

static void fill_unaligned(struct track *track)
{
    do
        read_rows(track, track->rows, &track->filled);
    while (track->filled < track->rows.rows && track->source->ended &&
           track->fault.status == STATUS_OK && track->file + 1 < track->file_count &&
           open_next_file(track, &track->fault) == STATUS_OK);
}

static void fill_aligned(struct track *track, struct matrix to)
{
    struct error error;
    /* A queue that was full has left rows in the source. */
    for (bool more = true; more && track->filled < to.rows;) {
        bool last = enqueue_rows(track);
        more = aligner_is_full(&track->aligner);
        if (aligner_place(&track->aligner, last, to, &track->filled, &error) != STATUS_OK) {
            track->fault = error;
            return;
        }
    }
}

/* The latest row is the one that has waited least. */
static void measure_rate(struct track *track)
{
    const struct pace *pace = &track->aligner.guard.pace;
    struct rate_meter *meter = &track->monitor.meter;
    if (track->spec.clock)
        rate_meter_note(meter, pace->position * meter->nominal, pace->arrival);
    else
        rate_meter_note(meter, (double)(track->first_sample + track->filled), now(track));
}

bool track_has_events(const struct track *track)
{
    return track->source->type->request != NULL;
}

void track_request(struct track *track, const struct track *leader, enum request_pace pace)
{
    const struct batcher_options *options = track->options;
    struct timing timing = track->agreed;
    double row = (double)(track->first_sample + track->filled) + leader->aligner.withheld;
    double time = timing.start + leader->aligner.guard.offset + row / timing.rate;
    double patience = options->latency > 0 ? 0 : fmin(EVENT_PATIENCE, options->patience / 2);
    track->source->type->request(track->source,
                                 (struct source_request){timing.clock == CLOCK_TIME ? time : NAN,
                                                         timing.rate, pace, patience});
}

void track_fill(struct track *track)
{
    struct samples to = track->rows;
    size_t filled_before = track->filled;
    if (track->spec.clock) {
        assert(to.precision == PRECISION_F64);
        fill_aligned(track, samples_as_matrix(to));
    } else {
        fill_unaligned(track);
    }
    if (track->monitor.meter.nominal > 0 && track->filled > filled_before)
        measure_rate(track);
    track->at_end = track->needs_data = false;
    if (track->filled == to.rows)
        return;
    await_data(track);
    track->at_end = track->source->ended || track->fault.status != STATUS_OK;
    track->needs_data = !track->at_end;
}

struct samples track_columns(const struct track *track, size_t first, size_t count)
{
    assert(first + count <= track->columns);
    return samples_cols(track->rows, track->mapped ? track->picks[first] : first, count);
}

double track_clock_lead(const struct track *track, size_t rows)
{
    double sum = 0, count = 0;
    for (size_t t = 0; t < rows && has_leads(track); t++) {
        double lead = samples_get(track->rows, t, track->columns);
        sum += isnan(lead) ? 0 : lead;
        count += !isnan(lead);
    }
    return count > 0 ? sum / count : NAN;
}

struct joints track_joints(const struct track *track)
{
    return (struct joints){track->joints, track->file, track->first_sample};
}

double track_full_scale(const struct track *track, size_t row)
{
    size_t file = joints_file_at(track_joints(track), row);
    /* The layout is asked where it can be, because a FIFO's new writer may have changed it. */
    return file == track->file ? track->source->layout->full_scale : track->files[file].full_scale;
}

void track_end_batch(struct track *track, size_t rows)
{
    assert(rows <= track->filled);
    track->filled = track->lookahead > 0 ? track->filled - rows : 0;
    if (track->filled > 0)
        buffer_append(&track->carried, samples_row(track->rows, rows),
                      track->filled * track->rows.cols * track->precision);
    track->first_sample += rows;
    track->needs_data = false;
}

double track_fraction(const struct track *track)
{
    struct source_progress present = track->source->type->progress(track->source);
    uint64_t total = track->file_count > 0 ? track->size_total : present.total;
    return total > 0 ? (double)(track->size_done + present.consumed) / (double)total : -1;
}

void track_fail(struct track *track, const struct error *fault)
{
    track->fault = *fault;
}

bool track_is_out(const struct track *track)
{
    return aligner_is_out(&track->aligner);
}

void track_discard(struct track *track)
{
    for (bool more = track->aligner.settings.timed; more;) {
        enqueue_rows(track);
        more = aligner_is_full(&track->aligner);
        aligner_discard(&track->aligner);
    }
}

void track_pass(struct track *track, double row)
{
    aligner_pass(&track->aligner, row);
}

double track_unwanted_gap(const struct track *track, size_t spared)
{
    if (track_has_events(track))
        return fmax(track->aligner.unwanted - (double)track->first_sample, 0);
    double rows = aligner_unwanted_gap(&track->aligner, spared);
    /* Rows that were read ahead come before those left out, so they must be of the gap too. */
    const double *carried = (const void *)track->carried.data;
    for (size_t i = 0; rows > 0 && i < track->carried.size / sizeof *carried; i++)
        rows = isnan(carried[i]) ? rows : 0;
    return rows;
}

void track_skip(struct track *track, double rows)
{
    aligner_skip(&track->aligner, rows);
    track->first_sample += (uint64_t)rows;
}

bool track_take_notice(struct track *track, struct error *notice)
{
    struct source *source = track->source;
    if (source_take_warning(source, notice))
        return true;
    if (source->notice.text[0] != '\0') {
        *notice = source->notice;
        source->notice.text[0] = '\0';
        return true;
    }
    if (!track->reported_new_writer && !track->spec.clock && !track_has_events(track) &&
        source->type->progress(source).new_writers > 0) {
        error_set(notice, STATUS_OK,
                  "%s has a new writer, which is taken to go on from the last whole sample; if it "
                  "lost any, this node is out of step, which `index` or `time` would prevent",
                  source->name);
        track->reported_new_writer = true;
        return true;
    }
    if (!track->reported_alignment && track->aligner.notice.text[0] != '\0') {
        *notice = track->aligner.notice;
        track->reported_alignment = true;
        return true;
    }
    return clock_monitor_take_notice(&track->monitor, &track->aligner, source->name, now(track),
                                     notice);
}
