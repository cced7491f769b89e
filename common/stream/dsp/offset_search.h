/* Searches for the lag at which two microphones' signals correlate, among lags of many frames. */
#pragma once

#include <stdint.h>

#include "math/stft.h"

struct offset_search;

/* `reach` is the largest lag in seconds, either way. Spectra will have `bands` bands. The result is
 * NULL if frames are too short at this rate to resolve the bands that the search needs. */
struct offset_search *offset_search_create(struct arena *arena, const struct stft *stft,
                                           size_t bands, double rate, double reach);
/* Forgets all frames. */
void offset_search_reset(struct offset_search *search);
/* Takes a frame of each signal, with a magnitude of 1 or 0 in each band. If that makes one lag
 * clear, it returns true, and sets `lag` to the samples by which a sound comes later in `other`.
 * Unrelated signals give a lag now and then, unless `is_wary` is set, which takes twice as long. */
bool offset_search_add(struct offset_search *search, uint64_t frame, const float complex *reference,
                       const float complex *other, bool is_wary, double *lag);
