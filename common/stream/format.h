/* The table of file formats: bytes to samples, and back. A decoder is handed whatever bytes have
 * arrived, takes the whole rows among them, and leaves the rest for the next call. */
#pragma once

#include <stdint.h>

#include "base/buffer.h"
#include "math/samples.h"
#include "stream/spec.h"

struct decoder {
    const struct stream_spec *spec;
    const char *name;    /* of the source, for messages */
    struct arena *arena; /* lasts as long as the decoder */
    void *state;         /* the format's own */

    /* Known once the header has been read. */
    bool has_layout;
    size_t width;
    const char **names; /* NULL if the channels have none */

    /* Set by the caller before any rows are read: the channel for each column of the result. */
    const size_t *picks;
    size_t pick_count;
};

struct encoder {
    size_t width;
    enum precision precision; /* of the numbers that are written */
};

struct format {
    const char *name;
    bool raw;          /* needs `width` */
    double full_scale; /* what its integers are divided by, or 0 */

    /* In both, `last` says that no bytes follow these. */
    enum status (*read_header)(struct decoder *decoder, struct span *bytes, bool last,
                               struct error *error);
    /* Fills rows of `to` from `*filled` on. The rows before a fault are kept. */
    enum status (*read_rows)(struct decoder *decoder, struct span *bytes, bool last,
                             struct matrix to, size_t *filled, struct error *error);

    /* Optional: a format may have no header. */
    void (*write_header)(const struct encoder *encoder, struct buffer *to);
    void (*write_row)(const struct encoder *encoder, uint64_t sample, const double *row,
                      struct buffer *to);
    /* Given the last bytes of a file that this encoder wrote: cuts off a row that is not whole, and
     * gives the next sample. NULL for a format without sample numbers, whose gaps are zeros. */
    bool (*find_end)(struct span *tail, uint64_t *next_sample);
};

/* Ends with NULL. */
extern const struct format *const formats[];

extern const struct format format_csv, format_f32, format_f64, format_s16, format_s32;

/* By the path's ending, or NULL. */
const struct format *format_of_path(const char *path);
