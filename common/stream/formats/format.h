/* The table of file formats: bytes to samples, and back. A decoder is handed whatever bytes have
 * arrived, takes the whole rows among them, and leaves the rest for the next call. A value that is
 * missing comes out as NaN or infinity. */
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
    int fd;              /* for reading out of order, if `file_size` is not 0 */
    uint64_t file_size;

    /* Known once the header has been read. */
    bool has_layout;
    size_t width;
    const char **names;   /* NULL if the channels have none */
    const bool *unusable; /* channels that hold no numbers, or NULL */
    const double *rates;  /* of each channel, where they may differ; or NULL */
    double rate;          /* samples a second, or 0 if it is not stated */
    double full_scale;    /* what integers were divided by, or 0 */
    struct pcm *pcm;      /* if it reads its rows with `frames_read`; else NULL */
    bool annotated;       /* the pick `width` gives the classes of `classes` */

    /* Set by the caller before any rows are read: the channel for each column of the result. */
    const size_t *picks;
    size_t pick_count;
    const struct selector *classes; /* or NULL */

    bool needs_no_bytes; /* it has all that it will use, or reads the file itself */
};

/* How many of them, from the first on, are neighbouring channels. */
static inline size_t picks_in_a_row(const size_t *picks, size_t count)
{
    size_t run = count > 0;
    while (run < count && picks[run] == picks[0] + run)
        run++;
    return run;
}

struct encoder {
    size_t width;
    enum precision precision; /* of the numbers that are written */
    double rate;
};

#define ROWS_UNKNOWN UINT64_MAX

struct format {
    const char *name;
    bool raw;             /* needs `width` */
    const char *marks[3]; /* what its files may begin with */

    /* In both, `last` says that no bytes follow these. */
    enum status (*read_header)(struct decoder *decoder, struct span *bytes, bool last,
                               struct error *error);
    /* Fills rows of `to` from `*filled` on. The rows before a fault are kept. `to` is in double
     * precision, unless the decoder has `frames`. */
    enum status (*read_rows)(struct decoder *decoder, struct span *bytes, bool last,
                             struct samples to, size_t *filled, struct error *error);

    /* The rest are optional. One that has no `write_row` cannot be written. */
    void (*write_header)(const struct encoder *encoder, uint64_t rows, struct buffer *to);
    void (*write_row)(const struct encoder *encoder, uint64_t sample, const double *row,
                      struct buffer *to);
    /* Given the last bytes of a file that this encoder wrote: cuts off a row that is not whole, and
     * gives the next sample. NULL for a format without sample numbers, whose gaps are filled. */
    bool (*find_end)(struct span *tail, uint64_t *next_sample);
    bool header_counts_rows;     /* at a fixed size, so that it can be kept up to date */
    bool needs_rate, needs_file; /* to be written */
};

/* Ends with NULL. */
extern const struct format *const formats[];

extern const struct format format_csv, format_wav, format_edf, format_bdf, format_npy, format_f32,
    format_f64, format_s16, format_s32;

/* By the path's ending, or NULL. */
const struct format *format_of_path(const char *path);
/* By the first bytes, then the path's ending, else CSV. NULL if more bytes must come first. */
const struct format *format_detect(struct span bytes, bool last, const char *path);
