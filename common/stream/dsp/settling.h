/* After a hole, a pre-filter's state holds stand-ins where those of the other streams hold the
 * signal. Until that error has decayed, the streams do not match, and learning from them would be
 * biased. This works out for how many rows that is so. */
#pragma once

#include <stdint.h>

#include "stream/dsp/biquads.h"

/* How much each channel of a signal changes within a few rows. It looks at about one row in 16. */
struct variation {
    double *latest; /* each channel's value in the last row that was looked at */
    double *power;  /* each channel's fading mean of the squared change between such rows */
    uint64_t looks; /* rows that were looked at */
    size_t due;     /* rows to pass over before the next one */
};

struct settling {
    struct mode *modes; /* the terms of the pre-filters' impulse response */
    size_t mode_count;  /* 0 without pre-filters, and then nothing ever settles */
    size_t channels;
    struct variation before, after; /* of the stream, on each side of the pre-filters */

    double horizon;      /* rows in which a hole fades from `holes` by 1/e */
    double holes;        /* a fading count of the recent ones */
    uint64_t whole_rows; /* since the latest hole */
    bool cut_short;      /* holes have come so often that a stretch was shortened */
};

/* For the cascade of all of a stream's pre-filters, which may have no sections. */
struct settling settling_create(struct arena *arena, const struct biquad *sections, size_t count,
                                size_t channels);
/* Forgets the signal and its holes, for a new recording. */
void settling_reset(struct settling *settling);

/* Take note of rows that lack no value: as they go into the pre-filters, and as they come out of
 * the chain, where each channel may have become several columns. */
void settling_watch_input(struct settling *settling, struct samples rows);
void settling_watch_output(struct settling *settling, struct samples rows);

/* The rows that must settle after a hole of `length` rows. `held` is each channel's last stand-in,
 * and `next` the row that follows the hole. */
uint64_t settling_after_hole(struct settling *settling, uint64_t length, const double *held,
                             struct samples next);
/* Likewise for a stream that begins with a hole, so that its pre-filters start late. */
uint64_t settling_after_late_start(const struct settling *settling);
