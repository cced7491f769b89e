/* The stated length is believed if what follows it is the end of the file, a chunk, a tag or a few
 * zeros. Anything else is more samples, which then go on until the file ends, until a chunk comes a
 * multiple of 4 GiB later, or until a chunk comes that is too distinctive to be samples. Only the
 * bytes ahead are looked at, so a file and a pipe give the same rows. */
#include "stream/formats/wav_length.h"

#include <ctype.h>
#include <string.h>

#include "base/bounds.h"
#include "stream/formats/pcm.h"
#include "stream/formats/signature.h"

#define WRAP (UINT64_C(1) << 32)
#define CHUNK_HEADER_BYTES 8
/* Of a chunk with an unknown name. The limit keeps samples from passing for one. */
#define MAX_CHUNK_BYTES (16 * MIB)
/* Of zeros after the samples, with which some recorders fill a block of the disk. */
#define MAX_PADDING_BYTES (64 * KIB)
/* At the end of a file of open length, in which chunks are looked for. */
#define TAIL_BYTES (1 * MIB)

/* These are known wherever a row may begin. */
static const struct signature distinctive[] = {SIGNATURE("LIST????INFO"), SIGNATURE("LIST????adtl"),
                                               SIGNATURE("id3 ????ID3"), SIGNATURE("ID3 ????ID3")};
/* These are known only where the header puts the end. */
static const struct signature usual[] = {
    SIGNATURE("LIST"),  SIGNATURE("JUNK"),  SIGNATURE("RIFF"), SIGNATURE("ID3\2"),
    SIGNATURE("ID3\3"), SIGNATURE("ID3\4"), SIGNATURE("TAG"),  SIGNATURE("APETAGEX")};

static enum match match_any(const struct signature *list, size_t count, struct span bytes,
                            bool last)
{
    enum match best = MATCH_NO;
    for (size_t i = 0; i < count; i++)
        best = match_either(best, signature_match(list[i], bytes, last));
    return best;
}

/* A chunk begins with a name of four letters or digits, and its size. */
static enum match match_chunk(const struct wav_length *length, struct span bytes, bool last)
{
    for (size_t i = 0; i < min_size(bytes.size, 4); i++)
        if (!isalnum(bytes.data[i]) && bytes.data[i] != '_' && (i == 0 || bytes.data[i] != ' '))
            return MATCH_NO;
    if (bytes.size < CHUNK_HEADER_BYTES)
        return last ? MATCH_NO : MATCH_MAYBE;
    double size =
        number_load((struct number_type){NUMBER_UNSIGNED, 4, length->big_endian}, bytes.data + 4);
    return size > 0 && size < (double)MAX_CHUNK_BYTES ? MATCH_YES : MATCH_NO;
}

static enum match match_padding(struct span bytes, bool last)
{
    for (size_t i = 0; i < bytes.size; i++)
        if (bytes.data[i] != 0 || i == MAX_PADDING_BYTES)
            return MATCH_NO;
    return last ? MATCH_YES : MATCH_MAYBE;
}

static struct span after(struct span bytes, size_t size)
{
    span_advance(&bytes, min_size(size, bytes.size));
    return bytes;
}

/* Whether the samples do end at `length->end`, which is `rest` bytes into these. */
static enum match match_stated_end(const struct wav_length *length, struct span bytes, size_t rest,
                                   bool last)
{
    /* Data of odd length should have a pad byte after it, but not every writer adds one. */
    size_t pad = length->end % 2;
    if (bytes.size < length->row_bytes || bytes.size <= rest + pad)
        return last ? MATCH_YES : MATCH_MAYBE;
    enum match match = length->is_open ? MATCH_NO : match_padding(after(bytes, rest), last);
    for (size_t skip = rest; skip <= rest + pad; skip++) {
        match = match_either(match, match_any(usual, COUNT_OF(usual), after(bytes, skip), last));
        match = match_either(match, match_chunk(length, after(bytes, skip), last));
    }
    return match;
}

/* Whether samples of open length end at the front of `bytes`, which is at `offset`. */
static enum match match_open_end(uint64_t offset, struct span bytes, bool last)
{
    if (bytes.size == 0)
        return last ? MATCH_YES : MATCH_MAYBE;
    if (offset % 2 == 1 && bytes.data[0] == 0) {
        span_advance(&bytes, 1);
        if (bytes.size == 0)
            return last ? MATCH_YES : MATCH_MAYBE;
    }
    /* Nearly every row is settled by its first byte. */
    if (bytes.data[0] != 'L' && tolower(bytes.data[0]) != 'i')
        return MATCH_NO;
    return match_any(distinctive, COUNT_OF(distinctive), bytes, last);
}

size_t wav_length_count_rows(struct wav_length *length, uint64_t offset, struct span bytes,
                             bool last, size_t most, enum wav_stop *stop)
{
    size_t rows = 0, row_bytes = length->row_bytes;
    for (size_t step; rows < most; rows += step, offset += step * row_bytes) {
        uint64_t stated = (length->end - offset) / row_bytes;
        enum match end = length->is_open ? match_open_end(offset, bytes, last) : MATCH_NO;
        /* Bytes that stop inside a row were cut, even where a placeholder of 0 puts the end. */
        if (stated == 0 && (!length->is_open || bytes.size >= row_bytes || !last))
            end = match_either(
                end, match_stated_end(length, bytes, (size_t)(length->end - offset), last));
        if (end != MATCH_NO || bytes.size < row_bytes) {
            *stop = end == MATCH_YES ? WAV_STOP_END : last ? WAV_STOP_CUT : WAV_STOP_BYTES;
            return rows;
        }
        if (stated == 0) {
            length->end += WRAP;
            length->is_open = true;
        }
        step = length->is_open ? stated > 0 : min_size(most - rows, bytes.size / row_bytes);
        step = stated < step ? (size_t)stated : step;
        span_advance(&bytes, step * row_bytes);
    }
    *stop = WAV_STOP_BYTES;
    return rows;
}

uint64_t wav_length_sure_rows(const struct wav_length *length)
{
    uint64_t body = length->available > TAIL_BYTES ? length->available - TAIL_BYTES : 0;
    return (length->is_open && body < length->end ? body : length->end) / length->row_bytes;
}
