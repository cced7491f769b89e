/* What `init` learns of one recording: which channels hold signals, and at which rate. A recording
 * is a file, or one stream of a file that has several. */
#pragma once

#include "init/channel_names.h"
#include "init/time_column.h"

struct channel {
    const char *name; /* its number from 1, if the file gives it no name */
    enum channel_kind kind;
    const char *left_out; /* why it is not taken as a signal, or NULL if it is */
    bool is_readable;     /* it holds numbers, at the rate of the signals */
    size_t column;        /* of a signal: its place in the excerpt */
};

/* What is to be done about rows in which every signal is zero. */
enum zero_rows {
    ZERO_ROWS_HARMLESS, /* there are none, or zero is near the signals' usual values */
    ZERO_ROWS_MISSING,  /* they are placeholders, which `missing: 0` takes out */
    ZERO_ROWS_AMBIGUOUS /* they are placeholders, but zero is also a common sample */
};

struct recording {
    struct stream_spec spec; /* the path as it was typed, and the stream's name if it has one */
    const char *format;
    struct source_layout layout;
    struct channel *channels; /* one for each of the layout's */
    size_t signals;           /* channels that are not left out */
    uint64_t samples;
    double stated_rate; /* in Hz, or 0 if the file states none */
    struct time_column time;
    bool is_sound;

    /* The first rows of the signals. A missing value or a placeholder is NaN. */
    struct matrix excerpt;
    enum zero_rows zero_rows; /* after the first sample */
    size_t leading_zeros;     /* rows of placeholders before the first sample */
};

/* Fills in a recording whose `spec` is set, and which must not move afterwards. It fails if no
 * channel holds a signal. The excerpt has about `most_values` at the most. */
enum status recording_survey(struct arena *arena, struct recording *recording, size_t most_values,
                             struct error *error);

/* The stated rate, else that of the time column, else 0. */
double recording_rate(const struct recording *recording);
/* The pick of the only channel with this name, whatever its case, or SIZE_MAX. */
size_t recording_find(const struct recording *recording, const char *name);
/* Reads the first rows of one channel, which need not be a signal, as a stream in this role would.
 */
enum status recording_read_channel(struct arena *arena, const struct recording *recording,
                                   size_t pick, enum role role, struct matrix *column,
                                   struct error *error);
