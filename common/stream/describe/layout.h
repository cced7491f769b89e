/* What a source says of its channels before its first row: how many there are, their names and
 * their rates. A file's decoder reads it from the header. A "pick" is the position of one channel
 * in a layout, counted from 0. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "base/error.h"

struct source_layout {
    size_t width;         /* channels in each row */
    const char **names;   /* of each channel; NULL if the channels have none */
    const char **units;   /* of each channel, such as "uV", or "" if it has none; or NULL */
    const bool *unusable; /* for each channel, whether it holds no numbers; or NULL */
    const double *rates;  /* of each channel in Hz, where they may differ; or NULL */
    double rate;          /* of the picked channels in Hz, or 0 if the source states none */
    double full_scale;    /* what integer samples are divided by, or 0 if they are not scaled */
    size_t sample_bytes;  /* in which a sample is stored, or 0 if it is text */
    bool annotated;       /* the pick `width` is one more channel: classes made from annotations */
    bool stamped; /* the pick `layout_stamp_pick` is each row's time, by which it is aligned */
};

/* Of a `stamped` layout: the pick of the time stamps, in seconds. They are no channel, and serve as
 * the stream's clock unless it has `index` or `time`. */
static inline size_t layout_stamp_pick(const struct source_layout *layout)
{
    return layout->width + 1;
}

/* The rate that most channels have, in Hz. Only for a layout with `rates`. */
double layout_commonest_rate(const struct source_layout *layout);

/* Sets the layout's `rate` to that of the picked channels, and fails if theirs differ. `name` is
 * the source's, for the message. */
enum status layout_settle_rate(struct source_layout *layout, const char *name, const size_t *picks,
                               size_t count, struct error *error);

/* Whether both units are stated and are not the same. "uV" and "µV" are the same. */
bool layout_units_differ(const char *a, const char *b);
/* Whether the picked channels are in more than one unit, which `warning` then says. */
bool layout_mixes_units(const struct source_layout *layout, const char *name, const size_t *picks,
                        size_t count, struct error *warning);

/* How many picks, from the first on, are neighbouring channels. Those can be copied as a block. */
static inline size_t picks_in_a_row(const size_t *picks, size_t count)
{
    size_t run = count > 0;
    while (run < count && picks[run] == picks[0] + run)
        run++;
    return run;
}

/* Whether two rates are the same but for the rounding of a header. An unknown rate, 0, agrees with
 * any. */
static inline bool rates_agree(double a, double b)
{
    return a == 0 || b == 0 || (a - b < 1e-6 * a && b - a < 1e-6 * a);
}
