/* A run begins with the stream that starts last, so the grid must start before any signal that the
 * run may use. Its times fall on those of the signal that starts last, so that a marker's time is
 * rounded to a sample only once. */
#include "stream/formats/xdf_markers.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "stream/formats/xdf_choice.h"
#include "stream/formats/xdf_times.h"

#define MOST_GRID_ROWS 0x1p30

/* The times, in seconds, that some streams cover. */
struct coverage {
    double first, last;
    double latest_first; /* of any one of the streams */
    double rate;         /* of that stream, in Hz; 0 if there is no stream */
};

/* Each channel of a sample is a marker. A number stands for its decimal text. */
static void add_sample(struct arena *arena, const struct xdf_header *header, struct span values,
                       double onset, struct annotations *annotations)
{
    for (size_t c = 0; c < header->channels; c++) {
        char digits[32];
        struct span text = {(const uint8_t *)digits, 0};
        if (header->is_text) {
            text = xdf_take_text(&values);
        } else {
            double value = number_load(header->number, values.data + c * header->number.size);
            bool is_single = header->number.kind == NUMBER_FLOAT && header->number.size == 4;
            text.size =
                (size_t)snprintf(digits, sizeof digits, "%.*g", is_single ? 7 : 15, value + 0.0);
        }
        if (text.size > 0)
            markers_add(arena, annotations, onset, 0, text);
    }
}

static void cover(struct coverage *coverage, struct xdf_times times)
{
    double first = times.seconds[0], last = times.seconds[times.count - 1];
    if (coverage->rate == 0)
        *coverage = (struct coverage){first, last, first, times.rate};
    coverage->first = fmin(coverage->first, first);
    coverage->last = fmax(coverage->last, last);
    coverage->latest_first = fmax(coverage->latest_first, first);
}

/* Signals from another time than the markers' are on another clock, and are left out. */
static enum status find_coverage(struct xdf_file *file, struct xdf_times markers, double rate,
                                 struct coverage *coverage, struct error *error)
{
    struct coverage at_rate = {0}, all = {0};
    double commonest = xdf_commonest_rate(file);
    for (const struct xdf_stream *stream = file->streams;
         stream < file->streams + file->stream_count && markers.count > 0; stream++) {
        struct xdf_times times;
        if (!xdf_is_signal(stream))
            continue;
        TRY(xdf_read_times(file, stream, &times, error));
        if (times.count > 0 && times.seconds[0] <= markers.seconds[markers.count - 1] &&
            times.seconds[times.count - 1] >= markers.seconds[0]) {
            cover(&all, times);
            if (rate > 0 ? rates_agree(rate, times.rate) : stream->header.rate == commonest)
                cover(&at_rate, times);
        }
        free(times.seconds);
    }
    *coverage = at_rate.rate > 0 ? at_rate : all;
    return STATUS_OK;
}

static enum status find_grid(struct xdf_file *file, const struct xdf_stream *stream,
                             struct xdf_times markers, double rate, struct xdf_grid *grid,
                             struct error *error)
{
    struct coverage signals;
    TRY(find_coverage(file, markers, rate, &signals, error));
    rate = rate > 0 ? rate : signals.rate;
    double before = round((signals.latest_first - signals.first) * rate);
    double rows = before + round((signals.last - signals.latest_first) * rate) + 1;
    if (signals.rate == 0 || !(rows >= 1))
        return bad_input(error,
                         "%s has no signal from the time of the markers \"%s\", so they label "
                         "nothing; choose another `stream`",
                         file->stored.path, stream->header.name);
    if (rows > MOST_GRID_ROWS)
        return bad_input(error, "%s: the times of its signals span %g s; split the recording",
                         file->stored.path, signals.last - signals.first);
    *grid = (struct xdf_grid){signals.latest_first - before / rate, rate, (uint64_t)rows};
    return STATUS_OK;
}

enum status xdf_read_markers(struct arena *arena, struct xdf_file *file,
                             const struct xdf_stream *stream, double rate,
                             struct annotations *annotations, struct xdf_grid *grid,
                             struct error *error)
{
    struct xdf_times times;
    TRY(xdf_read_times(file, stream, &times, error));
    struct xdf_cursor cursor = {.file = file, .stream = stream};
    enum status status = find_grid(file, stream, times, rate, grid, error);
    for (size_t i = 0; i < times.count && status == STATUS_OK; i++) {
        struct xdf_sample sample;
        status = xdf_next(&cursor, &sample, error);
        if (status == STATUS_OK)
            add_sample(arena, &stream->header, sample.values, times.seconds[i], annotations);
    }
    free(times.seconds);
    return status;
}
