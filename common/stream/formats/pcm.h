/* Interleaved binary samples of one type, which raw, WAV and NPY files all hold. */
#pragma once

#include "stream/formats/format.h"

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

double number_load(struct number_type type, const uint8_t *bytes);
/* Little-endian and unsigned. */
uint64_t number_load_whole(const uint8_t *bytes, size_t size);

struct pcm {
    struct number_type type;
    double zero;    /* the stored value of silence */
    uint64_t count; /* that the header promises, or ROWS_UNKNOWN */
    uint64_t read;
};

/* Completes a decoder's layout, given its width. */
void pcm_begin(struct decoder *decoder, struct pcm pcm, double full_scale);
enum status pcm_read(struct decoder *decoder, struct span *bytes, bool last, struct samples to,
                     size_t *filled, struct error *error);

/* The least precision that holds every one of its samples exactly. */
enum precision pcm_precision(const struct pcm *pcm);
/* Whether the stored bytes are samples of that precision as they are. */
bool pcm_are_samples(const struct pcm *pcm);
