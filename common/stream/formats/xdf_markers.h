/* Turns an XDF file's marker stream into annotations, and finds the samples that they label. */
#pragma once

#include "stream/formats/markers.h"
#include "stream/formats/xdf_file.h"

/* Evenly spaced times on the recorder's clock. */
struct xdf_grid {
    double start, rate; /* seconds, and Hz */
    uint64_t rows;
};

/* `annotations` must have its classes. The grid covers the signals that were recorded with the
 * markers. `rate` is the one that it is to have, in Hz, or 0 for that of most of the signals. */
enum status xdf_read_markers(struct arena *arena, struct xdf_file *file,
                             const struct xdf_stream *stream, double rate,
                             struct annotations *annotations, struct xdf_grid *grid,
                             struct error *error);
