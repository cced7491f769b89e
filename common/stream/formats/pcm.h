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
    uint64_t count; /* rows that the header promises, or ROWS_UNKNOWN */
    uint64_t read;  /* rows so far */
};

/* Completes a decoder's layout, which must have its width. Samples will be divided by `full_scale`,
 * unless that is 0. */
void pcm_begin(struct decoder *decoder, struct pcm pcm, double full_scale);
/* The `read_rows` of a format that holds PCM. */
enum status pcm_read(struct decoder *decoder, struct span *bytes, bool last, struct samples to,
                     size_t *filled, struct error *error);
/* Counts rows that were taken from the file without `pcm_read`. */
void pcm_skip(struct pcm *pcm, size_t rows);

/* The least precision that holds every one of its samples exactly. */
enum precision pcm_precision(const struct pcm *pcm);
/* Whether the stored bytes are samples of that precision as they are, and so could be mapped. */
bool pcm_are_samples(const struct pcm *pcm);
