/* Finds where a WAV file keeps samples of 24 bits in words of 32. The format prescribes the three
 * high bytes. ALSA's S24_LE has the three low ones, under a top byte that is zero or repeats the
 * sign, and the header does not say which it is. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/buffer.h"

/* Words from the first that is not zero, by which the packing is judged. */
#define WAV_PACKING_WORDS 1024

enum wav_packing {
    WAV_PACKING_UNKNOWN,     /* every word so far was zero, which is silence in both */
    WAV_PACKING_LIKELY_HIGH, /* the words so far fit both */
    WAV_PACKING_HIGH,        /* or the samples fill their words */
    WAV_PACKING_LOW,
    WAV_PACKING_CONTRADICTED /* a word does not fit what the words before it showed */
};

/* The number of words at the front that are zero. */
size_t wav_packing_silence(struct span words);
/* Judges the first words that are not silence. `is_extensible` is for a header of that kind. */
enum wav_packing wav_packing_judge(struct span words, bool big_endian, bool is_extensible);
/* The packing once these further words have been seen. */
enum wav_packing wav_packing_confirm(enum wav_packing packing, struct span words, bool big_endian);
