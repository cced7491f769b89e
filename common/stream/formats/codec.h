/* What a file format implements: a decoder from bytes to rows, and perhaps an encoder back.
 * format.h has the table of them.
 *
 * A decoder never waits. It is handed whatever bytes have arrived, takes the whole rows among them,
 * and leaves the rest for the next call. Its result must not depend on where the bytes were cut,
 * which the fuzzer checks. A value that is missing comes out as NaN or infinity. */
#pragma once

#include <stdint.h>

#include "base/buffer.h"
#include "math/samples.h"
#include "stream/describe/census.h"
#include "stream/describe/layout.h"
#include "stream/describe/spec.h"

struct decoder {
    /* Set by the caller before the header is read. */
    const struct stream_spec *spec;
    const char *name;    /* of the source, for messages */
    struct arena *arena; /* lasts as long as the decoder */
    int fd;              /* for reading out of order, if `file_size` is not 0 */
    uint64_t file_size;  /* in bytes; 0 for a pipe */
    bool live;           /* lines of text that are no rows are skipped, rather than a fault */
    bool starts_mid_row; /* the bytes may begin anywhere in a row, as a serial device's do */
    const struct source_layout *first_layout; /* of the stream's first header, once it has one */

    /* Set by the format. */
    struct source_layout layout;
    struct pcm *pcm;    /* if the rows are read with `pcm_read`; else NULL */
    void *state;        /* the format's own */
    uint64_t bad_rows;  /* lines that have been skipped */
    uint64_t lost_rows; /* that those stood for, and that are yet to be given as missing samples */
    struct error skipped; /* where and why the latest was. Whoever takes it empties the text */
    /* A warning for the user that stays for the rest of the run. Either reader may set it, once a
     * call, with STATUS_OK and a text that names the source. Whoever takes it empties the text. */
    struct error warning;
    bool has_layout;     /* the header has been read, so `layout` and `pcm` are known */
    bool needs_no_bytes; /* the format has all that it will use, or reads the file itself */
    bool at_header;      /* the rows have stopped at what may be a new writer's header */

    /* Set by the caller before any rows are read. */
    const size_t *picks; /* the channel for each column of the result */
    size_t pick_count;
    bool has_clock;  /* the last pick is each row's time or index */
    bool is_refused; /* of live text: the header lacks a channel, so no row under it is of use */
    const struct selector *classes; /* the annotations that mean class 1 and 2, or NULL */
    struct label_census *census;    /* is told of every annotation, unless it is NULL */
    /* The stream of labels, if the last pick before the clock is its channel; else NULL. */
    const struct stream_spec *labels;
};

/* Sets the decoder's `warning`, or adds to one that has not been taken. */
PRINTF_LIKE(2, 3) void decoder_warn(struct decoder *decoder, const char *format, ...);
/* The way out for a file that does not begin as its format does. */
const char *decoder_format_advice(const struct decoder *decoder);

/* What a table of text may have after the channels. */
enum extra_column {
    COLUMN_TIME,
    COLUMN_NODES,
    EXTRA_COLUMNS
};

/* By `enum extra_column`, and ending with NULL. */
extern const char *const extra_column_names[];

struct extra_columns {
    enum extra_column list[EXTRA_COLUMNS];
    size_t count;
};

/* What an output's rows are like. */
struct encoder {
    size_t width;             /* channels in each row */
    enum precision precision; /* of the numbers that are written */
    double rate;              /* Hz, or 0 if it is not known */
    const char *const *names; /* of the channels; NULL for out1, out2 and so on */
    struct extra_columns columns;
    double start; /* for COLUMN_TIME: the seconds at sample 0 */
    size_t nodes; /* for COLUMN_NODES: how many took part in these rows */
};

/* Stands for a number of rows that no header states, or that none can, as in a pipe. */
#define ROWS_UNKNOWN UINT64_MAX

struct format {
    const char *name;     /* the value of the key `format`, and the ending of its files */
    bool raw;             /* has no header, so the configuration must give `width` */
    const char *marks[5]; /* magic bytes that its files may begin with, up to a NULL */
    const char *form;     /* four more at byte 8, where the marks alone are too short to be sure */

    /* Both readers advance `bytes` past what they took. `last` says that no bytes follow these.
     * This one sets the decoder's `has_layout`, unless more bytes must come first. */
    enum status (*read_header)(struct decoder *decoder, struct span *bytes, bool last,
                               struct error *error);
    /* Fills rows of `to` from `*filled` on. The rows before a fault are kept. `to` is in double
     * precision, unless the decoder has `pcm`. */
    enum status (*read_rows)(struct decoder *decoder, struct span *bytes, bool last,
                             struct samples to, size_t *filled, struct error *error);

    /* The rest are optional. A format without `write_row` cannot be an output's. */
    void (*write_header)(const struct encoder *encoder, uint64_t rows, struct buffer *to);
    void (*write_row)(const struct encoder *encoder, uint64_t sample, const double *row,
                      struct buffer *to);
    /* Given the last bytes of a file that this encoder wrote: cuts off a row that is not whole, and
     * gives the next sample. NULL for a format without sample numbers, whose gaps are filled. */
    bool (*find_end)(struct span *tail, uint64_t *next_sample);
    /* The rate in Hz that the header gives for this one, if it cannot hold every rate. */
    double (*stated_rate)(double rate);
    /* Whether a value is beyond what the format can hold, so that it is written as the nearest. */
    bool (*clips)(double value);
    bool header_counts_rows; /* in a header of fixed size, so that it can be kept up to date */
    bool needs_rate;         /* an output must have a known rate */
    bool needs_file;         /* an output cannot be a pipe */
};
