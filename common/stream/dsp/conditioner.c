#include "stream/dsp/conditioner.h"

#include <math.h>
#include <string.h>

#include "base/number.h"

struct conditioner conditioner_create(struct arena *arena, enum role role, size_t channels,
                                      double highpass, size_t taps)
{
    struct conditioner conditioner = {.role = role,
                                      .filters = highpass > 0,
                                      .latest = arena_take(arena, channels, sizeof(double)),
                                      .highpass = highpass_create(arena, highpass, channels)};
    for (size_t c = 0; c < channels; c++)
        conditioner.latest[c] = NAN;
    if (taps > 1 && role_is_filtered(role))
        conditioner.taps = taps_create(arena, taps, channels);
    return conditioner;
}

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
    if (!batch->gaps)
        batch->gaps = memset(buffer_reserve(&batch->gap_room, batch->rows), 0, batch->rows);
    batch->gap_room.data[row] |= (uint8_t)(1U << role);
}

/* A stream that is known to be `whole` is not written to, and only its first rows are looked at. */
static void fill_gaps(struct conditioner *conditioner, struct batch *batch, bool whole)
{
    struct samples stream = batch->streams[conditioner->role];
    conditioner->begun |= whole && stream.rows > 0;
    for (size_t t = 0; t < stream.rows && (!whole || conditioner->tainted > 0); t++) {
        bool complete = whole || samples_are_finite(samples_rows(stream, t, 1));
        for (size_t c = 0; c < stream.cols && !complete; c++)
            if (!isfinite(samples_get(stream, t, c)))
                samples_set(stream, t, c, stand_in(conditioner, stream, t, c));
        conditioner->begun |= complete;
        conditioner->missing += !complete;
        if (!complete)
            conditioner->tainted = conditioner->taps.count > 0 ? conditioner->taps.count : 1;
        if (conditioner->tainted > 0) {
            conditioner->tainted--;
            mark_gap(batch, conditioner->role, t);
        }
    }
    if (conditioner->begun && stream.rows > 0)
        samples_copy(samples_of(matrix_over(conditioner->latest, 1, stream.cols)),
                     samples_rows(stream, stream.rows - 1, 1));
}

void conditioner_apply(struct conditioner *conditioner, struct batch *batch, bool writable)
{
    enum role role = conditioner->role;
    struct samples *stream = &batch->streams[role], room = *stream;
    bool plain = !conditioner->filters && conditioner->taps.count == 0;
    bool glimpsed =
        role == ROLE_INPUT && plain && cached_projection_fill(&batch->projected, *stream);
    bool whole = glimpsed || samples_are_finite(*stream);
    if (!writable && (!whole || conditioner->filters))
        room = samples_in(&batch->changed[role], room.rows, room.cols, room.precision);
    if (!writable && !whole) {
        samples_copy(room, *stream);
        *stream = room;
    }
    fill_gaps(conditioner, batch, whole);
    if (conditioner->filters && conditioner->begun) {
        highpass_apply(&conditioner->highpass, *stream, room);
        *stream = room;
    }
    if (conditioner->taps.count > 0) {
        room = samples_in(&batch->delayed[role], room.rows, room.cols * conditioner->taps.count,
                          room.precision);
        taps_apply(&conditioner->taps, *stream, room);
        *stream = room;
    }
    if (role == ROLE_INPUT && !glimpsed)
        cached_projection_fill(&batch->projected, *stream);
}

void conditioner_label(struct batch *batch, const struct selector *classes, double scale)
{
    struct samples given = batch->streams[ROLE_LABELS];
    struct samples labels =
        samples_in(&batch->changed[ROLE_LABELS], given.rows, given.cols, PRECISION_F64);
    double values[] = {1, 2};
    for (size_t c = 0; c < 2 && classes; c++)
        number_parse(classes[c].text, strlen(classes[c].text), &values[c]);
    for (size_t t = 0; t < given.rows; t++) {
        for (size_t c = 0; c < given.cols; c++) {
            double value = samples_get(given, t, c) * (scale > 0 ? scale : 1);
            samples_set(labels, t, c,
                        fabs(value - values[0]) < 1e-6   ? 1
                        : fabs(value - values[1]) < 1e-6 ? 2
                                                         : 0);
        }
    }
    batch->streams[ROLE_LABELS] = labels;
}
