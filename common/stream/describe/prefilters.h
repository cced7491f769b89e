/* The causal filters that every signal but the labels passes before the spatial filter sees it. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#define MAX_NOTCHES 16

/* Frequencies are in Hz, and 0 turns a filter off. */
struct prefilters {
    double highpass, lowpass;
    double bandpass[2]; /* the low and the high corner */
    double notches[MAX_NOTCHES];
    size_t notch_count;
};

static inline bool prefilters_any(const struct prefilters *prefilters)
{
    return prefilters->highpass > 0 || prefilters->lowpass > 0 || prefilters->bandpass[0] > 0 ||
           prefilters->notch_count > 0;
}
