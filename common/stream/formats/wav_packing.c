/* A top byte that is neither zero nor the sign rules the low packing out. Failing that, a bottom
 * byte that is not zero rules the high one out. */
#include "stream/formats/wav_packing.h"

#include <string.h>

#define WORD_BYTES sizeof(uint32_t)
#define LOW_SIGN_BIT 0x800000U

static uint32_t word_at(struct span words, size_t index, bool big_endian)
{
    uint32_t word;
    memcpy(&word, words.data + index * WORD_BYTES, WORD_BYTES);
    return big_endian ? __builtin_bswap32(word) : word;
}

static bool fits_low(uint32_t word)
{
    return word >> 24 == 0 || word >> 23 == 0x1ff;
}

static bool fits_high(uint32_t word)
{
    return (word & 0xff) == 0;
}

size_t wav_packing_silence(struct span words)
{
    size_t count = 0;
    while (count < words.size / WORD_BYTES && word_at(words, count, false) == 0)
        count++;
    return count;
}

enum wav_packing wav_packing_judge(struct span words, bool big_endian, bool is_extensible)
{
    uint32_t any = 0; /* has each bit that some word has */
    for (size_t i = 0; i < words.size / WORD_BYTES; i++) {
        uint32_t word = word_at(words, i, big_endian);
        if (!fits_low(word))
            return WAV_PACKING_HIGH;
        any |= word;
    }
    /* A converter of 16 bits leaves the bottom byte zero in both packings. Sound has both signs, so
     * words that are negative only in the low packing speak for that, unless the header is of the
     * kind that states the high one. */
    bool is_negative_only_if_low = any >> 24 == 0 && (any & LOW_SIGN_BIT) != 0;
    return !fits_high(any) || (is_negative_only_if_low && !is_extensible) ? WAV_PACKING_LOW
                                                                          : WAV_PACKING_LIKELY_HIGH;
}

enum wav_packing wav_packing_confirm(enum wav_packing packing, struct span words, bool big_endian)
{
    for (size_t i = 0; i < words.size / WORD_BYTES && packing != WAV_PACKING_HIGH; i++) {
        uint32_t word = word_at(words, i, big_endian);
        if (packing == WAV_PACKING_LOW ? !fits_low(word) : fits_low(word) && !fits_high(word))
            return WAV_PACKING_CONTRADICTED;
        if (!fits_low(word))
            packing = WAV_PACKING_HIGH;
    }
    return packing;
}
