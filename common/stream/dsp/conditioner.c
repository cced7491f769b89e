/* A missing value is replaced with the channel's one before, which rings in no filter as a zero
 * would. Its row is marked, so that nothing is learned from the stand-in.
 *
 * The common case costs one pass over the samples. An input with no stages is projected first, and
 * a finite projection proves that no value is missing. */
#include "stream/dsp/conditioner.h"

#include <assert.h>
#include <math.h>
#include <string.h>

struct conditioner conditioner_create(struct arena *arena, const struct stage_settings *settings,
                                      enum role role, size_t channels)
{
    struct conditioner conditioner = {.role = role,
                                      .chain = chain_create(arena, settings, role, channels),
                                      .latest = arena_take(arena, channels, sizeof(double))};
    for (size_t c = 0; c < channels; c++)
        conditioner.latest[c] = NAN;
    return conditioner;
}

/* The value before. At the stream's start there is none, so the first one after serves. */
static double stand_in(struct conditioner *conditioner, struct samples stream, size_t row,
                       size_t channel)
{
    double *latest = &conditioner->latest[channel];
    if (row > 0)
        return samples_get(stream, row - 1, channel);
    for (size_t t = 0; t < stream.rows && !isfinite(*latest); t++)
        *latest = samples_get(stream, t, channel);
    return isfinite(*latest) ? *latest : 0;
}

static void mark_gap(struct batch *batch, enum role role, size_t row)
{
    assert(row < batch->rows);
    if (!batch->gaps)
        batch->gaps = memset(buffer_reserve(&batch->gap_room, batch->rows), 0, batch->rows);
    batch->gap_room.data[row] |= (uint8_t)(1U << role);
}

/* A stream that is known to be `finite` is not written to. Only its first rows are visited, which
 * may hold delayed stand-ins from the batch before. */
static void fill_gaps(struct conditioner *conditioner, struct batch *batch, bool finite)
{
    struct samples stream = batch->streams[conditioner->role];
    conditioner->has_signal |= finite && stream.rows > 0;
    for (size_t t = 0; t < stream.rows && (!finite || conditioner->rows_to_mark > 0); t++) {
        bool complete = finite || samples_are_finite(samples_rows(stream, t, 1));
        for (size_t c = 0; c < stream.cols && !complete; c++)
            if (!isfinite(samples_get(stream, t, c)))
                samples_set(stream, t, c, stand_in(conditioner, stream, t, c));
        conditioner->has_signal |= complete;
        conditioner->missing_rows += !complete;
        if (!complete)
            conditioner->rows_to_mark = 1 + conditioner->chain.plan.delay;
        if (conditioner->rows_to_mark > 0) {
            conditioner->rows_to_mark--;
            mark_gap(batch, conditioner->role, t);
        }
    }
    if (conditioner->has_signal && stream.rows > 0)
        samples_copy(samples_of(matrix_over(conditioner->latest, 1, stream.cols)),
                     samples_rows(stream, stream.rows - 1, 1));
}

void conditioner_apply(struct conditioner *conditioner, struct batch *batch, bool writable)
{
    enum role role = conditioner->role;
    struct samples *stream = &batch->streams[role];
    struct chain_room room = {writable, &batch->changed[role], &batch->delayed[role]};
    bool projected = role == ROLE_INPUT && !conditioner->chain.plan.enabled &&
                     cached_projection_fill(&batch->projected, *stream);
    bool finite = projected || samples_are_finite(*stream);
    if (!finite && !writable) {
        struct samples copy =
            samples_in(room.changed, stream->rows, stream->cols, stream->precision);
        samples_copy(copy, *stream);
        *stream = copy;
        room.in_place = true;
    }
    fill_gaps(conditioner, batch, finite);
    *stream = chain_execute(&conditioner->chain, *stream, conditioner->has_signal, room);
    if (role == ROLE_INPUT && !projected)
        cached_projection_fill(&batch->projected, *stream);
}

void conditioner_skip(struct conditioner *conditioner, uint64_t rows)
{
    /* A gap before the first sample is the run's past, which this node was never part of. */
    if (conditioner->has_signal)
        conditioner->missing_rows += rows;
}
