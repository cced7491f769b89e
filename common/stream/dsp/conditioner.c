/* A missing value is replaced with the channel's one before, which rings in no filter as a zero
 * would. Its row is marked, so that nothing is learned from the stand-in.
 *
 * A batch passes the chain in pieces, each from one file, and either all whole rows or all with a
 * value missing. Where a hole ends, the rows in which the pre-filters settle are marked too.
 *
 * The common case costs one pass over the samples. An input with no stages is projected first, and
 * a finite projection proves that no value is missing. */
#include "stream/dsp/conditioner.h"

#include <assert.h>
#include <math.h>
#include <string.h>

#include "base/bounds.h"

static void restart(struct conditioner *conditioner, size_t file)
{
    chain_reset(&conditioner->chain);
    settling_reset(&conditioner->settling);
    for (size_t c = 0; c < conditioner->settling.channels; c++)
        conditioner->latest[c] = NAN;
    conditioner->file = file;
    conditioner->has_signal = false;
    conditioner->hole_rows = conditioner->rows_to_settle = conditioner->rows_to_mark = 0;
}

struct conditioner conditioner_create(struct arena *arena, const struct stage_settings *settings,
                                      enum role role, size_t channels)
{
    struct conditioner conditioner = {.role = role,
                                      .chain = chain_create(arena, settings, role, channels),
                                      .latest = arena_take(arena, channels, sizeof(double))};
    size_t count;
    const struct biquad *sections = chain_sections(arena, &conditioner.chain, &count);
    conditioner.settling = settling_create(arena, sections, count, channels);
    if (settings->is_screened && settings->rate > 0)
        conditioner.screen = screen_create(
            arena,
            (struct screen_settings){settings->rate, settings->memory, role_is_filtered(role)},
            channels);
    restart(&conditioner, 0);
    return conditioner;
}

static void mark_rows(struct batch *batch, size_t first, size_t count, unsigned bit)
{
    assert(first + count <= batch->rows);
    if (count > 0 && !batch->gaps)
        batch->gaps = memset(buffer_reserve(&batch->gap_room, batch->rows), 0, batch->rows);
    for (size_t t = first; t < first + count; t++)
        batch->gap_room.data[t] |= (uint8_t)bit;
}

static void mark_hole(struct batch *batch, size_t first, size_t count, enum role role)
{
    if (!batch->holes)
        batch->holes = memset(buffer_reserve(&batch->hole_room, batch->rows), 0, batch->rows);
    for (size_t t = first; t < first + count; t++)
        batch->hole_room.data[t] |= (uint8_t)GAP_BIT_MISSING(role);
}

/* The value before the hole. At the stream's start there is none, so the first one after serves. */
static double first_stand_in(struct conditioner *conditioner, struct samples rest, size_t channel)
{
    double *latest = &conditioner->latest[channel];
    for (size_t t = 0; t < rest.rows && !isfinite(*latest); t++)
        *latest = samples_get(rest, t, channel);
    return isfinite(*latest) ? *latest : 0;
}

/* Mends the first `count` rows of `rest`, which is what the batch has left of a file. */
static void fill_hole(struct conditioner *conditioner, struct samples rest, size_t count)
{
    /* Pre-filters wait for the first whole row, and what bypasses them must have no offset. */
    bool blank = !conditioner->has_signal && conditioner->settling.mode_count > 0;
    for (size_t t = 0; t < count; t++)
        for (size_t c = 0; c < rest.cols; c++)
            if (blank || !isfinite(samples_get(rest, t, c)))
                samples_set(rest, t, c,
                            blank   ? 0
                            : t > 0 ? samples_get(rest, t - 1, c)
                                    : first_stand_in(conditioner, rest, c));
    conditioner->missing_rows += count;
    conditioner->hole_rows += count;
    conditioner->rows_to_mark = count + conditioner->chain.plan.delay;
}

/* Takes note of rows that lack no value, which may end a hole. */
static void take_whole_rows(struct conditioner *conditioner, struct samples rows)
{
    struct settling *settling = &conditioner->settling;
    if (conditioner->hole_rows > 0) {
        uint64_t count =
            conditioner->has_signal
                ? settling_after_hole(settling, conditioner->hole_rows, conditioner->latest, rows)
                : settling_after_late_start(settling);
        count += count > 0 ? conditioner->chain.plan.delay : 0;
        /* An earlier, longer hole may still ring for longer than this one. */
        if (count > conditioner->rows_to_settle)
            conditioner->rows_to_settle = count;
    }
    conditioner->hole_rows = 0;
    conditioner->has_signal = true;
    settling_watch_input(settling, rows);
}

/* Counts `rows` off those that must still settle, and returns how many of them had to. */
static uint64_t settle(struct conditioner *conditioner, uint64_t rows)
{
    uint64_t count = rows < conditioner->rows_to_settle ? rows : conditioner->rows_to_settle;
    conditioner->rows_to_settle -= count;
    return count;
}

/* Readies the next piece of a file for the chain, and returns it. `rest` begins at the batch's row
 * `first`, and is not written to if it is known to be `finite`. */
static struct samples take_piece(struct conditioner *conditioner, struct batch *batch, size_t first,
                                 struct samples rest, bool finite)
{
    bool whole = finite || samples_are_finite(samples_rows(rest, 0, 1));
    size_t count = finite ? rest.rows : 1;
    while (count < rest.rows && samples_are_finite(samples_rows(rest, count, 1)) == whole)
        count++;
    struct samples piece = samples_rows(rest, 0, count);
    if (whole) {
        take_whole_rows(conditioner, piece);
    } else {
        fill_hole(conditioner, rest, count);
        mark_hole(batch, first, count, conditioner->role);
    }
    if (conditioner->has_signal)
        samples_copy(samples_of(matrix_over(conditioner->latest, 1, piece.cols)),
                     samples_rows(piece, count - 1, 1));

    size_t missing = min_size(conditioner->rows_to_mark, count);
    size_t settling = (size_t)settle(conditioner, count);
    conditioner->rows_to_mark -= missing;
    mark_rows(batch, first, missing, GAP_BIT_MISSING(conditioner->role));
    mark_rows(batch, first, whole ? settling : 0, GAP_BIT_SETTLING(conditioner->role));
    return piece;
}

static void condition(struct conditioner *conditioner, struct batch *batch, bool writable,
                      struct joints joints)
{
    enum role role = conditioner->role;
    struct samples stream = batch->streams[role];
    struct chain_room room = {
        .in_place = writable, .changed = &batch->changed[role], .widened = &batch->delayed[role]};
    bool projected = role == ROLE_INPUT && !conditioner->chain.plan.enabled &&
                     cached_projection_fill(&batch->projected, stream);
    bool finite = projected || samples_are_finite(stream);
    if (!finite && !writable) {
        stream = samples_in(room.changed, stream.rows, stream.cols, stream.precision);
        samples_copy(stream, batch->streams[role]);
        room.in_place = true;
    }
    /* A piece of no rows changes no stage, and shows where the whole batch's result will lie. */
    room.rows_after = stream.rows;
    struct samples result =
        chain_execute(&conditioner->chain, samples_rows(stream, 0, 0), true, room);
    result.rows = stream.rows;
    for (size_t first = 0; first < stream.rows;) {
        if (joints_file_at(joints, first) != conditioner->file)
            restart(conditioner, joints_file_at(joints, first));
        size_t end = joints_end_of_file(joints, first, stream.rows);
        struct samples piece =
            take_piece(conditioner, batch, first, samples_rows(stream, first, end - first), finite);
        room.rows_before = first;
        first += piece.rows;
        room.rows_after = stream.rows - first;
        piece = chain_execute(&conditioner->chain, piece, conditioner->has_signal, room);
        if (conditioner->hole_rows == 0)
            settling_watch_output(&conditioner->settling, piece);
    }
    batch->streams[role] = result;
    if (role == ROLE_INPUT && !projected)
        cached_projection_fill(&batch->projected, result);
}

/* Sets the columns of dead channels to zero, and notes which columns the filter must do without. */
static void leave_out(const struct conditioner *conditioner, struct batch *batch)
{
    const struct screen *screen = &conditioner->screen;
    struct samples stream = batch->streams[conditioner->role];
    bool *left_out = (bool *)buffer_reserve(&batch->left_out_room[conditioner->role],
                                            stream.cols * sizeof(bool));
    for (size_t column = 0; column < stream.cols; column++) {
        size_t channel = column / (stream.cols / screen->channels);
        left_out[column] = screen_leaves_out(screen, channel);
        if (left_out[column])
            batch->faults[conditioner->role].left_out = left_out;
        for (size_t t = 0; t < stream.rows && screen->health[channel].was_dead; t++)
            samples_set(stream, t, column, 0);
    }
    if (batch->faults[conditioner->role].left_out && conditioner->role == ROLE_INPUT)
        cached_projection_fill(&batch->projected, stream);
}

/* An outlier passes through the chain as a missing value would. But its row keeps its output. */
void conditioner_apply(struct conditioner *conditioner, struct batch *batch, bool writable,
                       struct joints joints)
{
    enum role role = conditioner->role;
    struct samples *stream = &batch->streams[role];
    batch->faults[role] = (struct stream_faults){0};
    if (conditioner->screen.channels == 0 || stream->rows == 0) {
        condition(conditioner, batch, writable, joints);
        return;
    }
    if (!writable) {
        struct samples copy =
            samples_in(&batch->changed[role], stream->rows, stream->cols, stream->precision);
        samples_copy(copy, *stream);
        *stream = copy;
    }
    struct screening found = screen_rows(&conditioner->screen, *stream);
    uint64_t missing_rows = conditioner->missing_rows += found.dead_rows;
    condition(conditioner, batch, true, joints);
    leave_out(conditioner, batch);
    if (found.outlying_channel == SIZE_MAX)
        return;
    batch->faults[role].has_outlier = true;
    batch->faults[role].outlying_channel = found.outlying_channel;
    if (found.has_missing)
        return;
    conditioner->missing_rows = missing_rows;
    for (size_t t = 0; t < batch->rows && batch->holes; t++)
        batch->hole_room.data[t] &= (uint8_t)~GAP_BIT_MISSING(role);
    for (uint8_t *bits = batch->gap_room.data; bits < batch->gap_room.data + batch->rows; bits++)
        if (*bits & GAP_BIT_MISSING(role))
            *bits = (uint8_t)((*bits & ~GAP_BIT_MISSING(role)) | GAP_BIT_SETTLING(role));
}

void conditioner_skip(struct conditioner *conditioner, uint64_t rows)
{
    conditioner->hole_rows += rows;
    /* A gap before the first sample is the run's past, which this node was never part of. */
    if (conditioner->has_signal)
        conditioner->missing_rows += rows;
}
