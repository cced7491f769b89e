/* Stamps that were left out are filled in, the clock offsets are applied, and a signal's jitter is
 * removed. That takes the whole stream, which is why XDF cannot be read from a pipe. */
#include "stream/formats/xdf_times.h"

#include <math.h>
#include <stdlib.h>

#include "base/bounds.h"
#include "math/dejitter.h"

#define MAX_XDF_SAMPLES ((size_t)1 << 28) /* whose times take 2 GiB */

/* Where damage has taken the stamp that a sample counts on from, it is counted back from the next
 * stamp. Samples that have neither are left out. */
static enum status read_stamps(struct xdf_cursor cursor, struct xdf_times *times,
                               struct error *error)
{
    double rate = cursor.stream->header.rate, period = rate > 0 ? 1 / rate : 0, time = 0;
    for (size_t i = 0; i < cursor.stream->samples; i++) {
        struct xdf_sample sample;
        TRY(xdf_next(&cursor, &sample, error));
        time = sample.has_stamp ? sample.stamp : sample.follows_loss ? NAN : time + period;
        if (!(fabs(time) < XDF_LATEST_TIME))
            continue;
        for (; times->count <= i; times->count++)
            times->seconds[times->count] = time - (double)(i - times->count) * period;
    }
    return STATUS_OK;
}

static bool shares_rate(const struct xdf_file *file, const struct xdf_stream *stream)
{
    for (const struct xdf_stream *other = file->streams; other < file->streams + file->stream_count;
         other++)
        if (other != stream && xdf_is_signal(other) && other->header.rate == stream->header.rate)
            return true;
    return false;
}

enum status xdf_read_times(struct xdf_file *file, const struct xdf_stream *stream,
                           struct xdf_times *times, struct error *error)
{
    const struct xdf_header *header = &stream->header;
    if (stream->samples > MAX_XDF_SAMPLES)
        return bad_input(error, "%s: the stream \"%s\" has more than %zu samples; split the file",
                         file->stored.path, header->name, MAX_XDF_SAMPLES);
    *times =
        (struct xdf_times){allocate((size_t)stream->samples + 1, sizeof(double)), 0, header->rate};
    if (read_stamps((struct xdf_cursor){.file = file, .stream = stream}, times, error) !=
        STATUS_OK) {
        free(times->seconds);
        times->seconds = NULL;
        return error->status;
    }
    const struct clock_offset *offsets = (const void *)stream->offsets.data;
    size_t offset_count = stream->offsets.size / sizeof *offsets;
    /* Some versions of liblsl send a false sample and a false offset as an outlet closes. */
    if (times->count > stream->footer_count && clock_offsets_end_wildly(offsets, offset_count)) {
        times->count = (size_t)stream->footer_count;
        offset_count--;
    }
    clock_offsets_apply(offsets, offset_count, times->seconds, times->count);
    if (xdf_is_markers(header) || header->can_drop_samples)
        return STATUS_OK;
    double measured = dejitter(times->seconds, times->count, header->rate);
    if (measured > 0 && measured < 1e9 && fabs(measured / header->rate - 1) > LARGEST_DRIFT &&
        !shares_rate(file, stream))
        times->rate = measured;
    return STATUS_OK;
}
