/* The signals of one node's local problem in each band: its own channels, and then those that the
 * other nodes send. Any of them may be absent from a frame. */
#pragma once

#include <complex.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define MAX_BAND_SIGNALS 64

/* A bit for each signal. */
typedef uint64_t signal_set;

static inline signal_set signal_range(size_t first, size_t count)
{
    return count == 0 ? 0 : UINT64_MAX >> (MAX_BAND_SIGNALS - count) << first;
}

static inline bool signal_is_in(signal_set set, size_t signal)
{
    return set >> signal & 1;
}

/* Writes the set's signals in rising order, and returns their count. */
static inline size_t signal_list(signal_set set, size_t list[MAX_BAND_SIGNALS])
{
    size_t count = 0;
    for (; set != 0; set &= set - 1)
        list[count++] = (size_t)__builtin_ctzll(set);
    return count;
}

/* One frame of all those signals. */
struct band_frame {
    uint64_t number; /* in the run */
    signal_set present;
    const float complex *spectra[MAX_BAND_SIGNALS]; /* valid for those that are present */
};
