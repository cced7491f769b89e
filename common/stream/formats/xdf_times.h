/* The time of each sample of an XDF stream, on the recorder's clock. */
#pragma once

#include "stream/formats/xdf_file.h"

struct xdf_times {
    double *seconds; /* to be released with free() */
    size_t count;    /* the stream's samples, less any at its end that cannot be used */
    /* Of a signal, in Hz: the nominal rate, unless the times clearly show another and no other
     * signal of the file shares the nominal one. */
    double rate;
};

/* After a failure there is nothing to release. */
enum status xdf_read_times(struct xdf_file *file, const struct xdf_stream *stream,
                           struct xdf_times *times, struct error *error);
