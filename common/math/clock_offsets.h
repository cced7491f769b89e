/* Maps a sender's time stamps to a recorder's clock, by offsets that were measured between the two
 * every few seconds. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

struct clock_offset {
    double time;  /* on the sender's clock, in seconds */
    double value; /* seconds to add to that, for the recorder's clock */
};

/* Corrects the times in place. The offsets are in the order in which they were measured. */
void clock_offsets_apply(const struct clock_offset *offsets, size_t offset_count, double *times,
                         size_t count);

/* Whether the last offset is far from what those before it lead one to expect. */
bool clock_offsets_end_wildly(const struct clock_offset *offsets, size_t count);
