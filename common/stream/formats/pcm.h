/* PCM: rows of interleaved binary samples of one type, which raw, WAV and NPY files all hold. Such
 * a format reads its header, calls `pcm_begin`, and leaves its rows to `pcm_read`. */
#pragma once

#include "stream/formats/codec.h"

enum number_kind {
    NUMBER_SIGNED,
    NUMBER_UNSIGNED,
    NUMBER_FLOAT
};

struct number_type {
    enum number_kind kind;
    size_t size; /* bytes: 1 to 8, and 4 or 8 for a float */
    bool big_endian;
};

/* The value of one stored number, unscaled. The bytes need no alignment. */
double number_load(struct number_type type, const uint8_t *bytes);
/* An unsigned little-endian integer of up to 8 bytes, as headers have them. */
uint64_t number_load_whole(const uint8_t *bytes, size_t size);

struct pcm {
    struct number_type type;
    double zero;    /* the stored value of silence */
    uint64_t count; /* rows that are known to be there unless the file is cut, or ROWS_UNKNOWN */
    uint64_t read;  /* rows so far */
    bool is_low_24; /* each number is the low three bytes of a word of `type` */
};

/* Completes a decoder's layout, which must have its width. Samples will be divided by `full_scale`,
 * unless that is 0. */
void pcm_begin(struct decoder *decoder, struct pcm pcm, double full_scale);
/* The `read_rows` of a format that holds PCM. */
enum status pcm_read(struct decoder *decoder, struct span *bytes, bool last, struct samples to,
                     size_t *filled, struct error *error);
/* For a format that finds the end of its rows itself: converts `count` rows, which must be there.
 */
void pcm_take(struct decoder *decoder, struct span *bytes, size_t count, struct samples to,
              size_t *filled);
/* For a recording that stops short after `whole` rows, as when its recorder died. `promised` is the
 * header's count, or ROWS_UNKNOWN. It gives a warning, and fails only if there is no whole row. */
enum status pcm_report_cut(struct decoder *decoder, uint64_t whole, uint64_t promised,
                           size_t left_bytes, struct error *error);
/* Counts rows that were taken from the file without `pcm_read`. */
void pcm_skip(struct pcm *pcm, size_t rows);

/* The least precision that holds every one of its samples exactly. */
enum precision pcm_precision(const struct pcm *pcm);
/* Whether the stored bytes are samples of that precision as they are, and so could be mapped. */
bool pcm_are_samples(const struct pcm *pcm);
