/* Finds where the samples of a WAV file end, which its header may not say truly. A recorder that
 * dies leaves the length of its last update, one that writes to a pipe leaves a placeholder, and a
 * length past 4 GiB wraps. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/buffer.h"

/* Sizes and offsets are in bytes, and offsets count from the first sample. */
struct wav_length {
    size_t row_bytes;
    bool big_endian;
    uint64_t available; /* from the first sample to the end of the file; 0 for a pipe */
    uint64_t end;       /* the next offset at which the samples may end by the header */
    bool is_open;       /* the header's length is a placeholder, or has proved too short */
};

/* What stops a count of rows. */
enum wav_stop {
    WAV_STOP_BYTES, /* enough were found, or more bytes must come to tell what is next */
    WAV_STOP_END,   /* the samples end here as they should */
    WAV_STOP_CUT    /* the bytes end before the stated length, or inside a row */
};

/* Counts up to `most` rows of samples at the front of `bytes`, which begin at `offset`. `last` says
 * that no bytes follow these. Once samples are seen past `end`, the length is made open. */
size_t wav_length_count_rows(struct wav_length *length, uint64_t offset, struct span bytes,
                             bool last, size_t most, enum wav_stop *stop);

/* How many rows from the first on are samples for certain, so that they may be taken unseen. */
uint64_t wav_length_sure_rows(const struct wav_length *length);
