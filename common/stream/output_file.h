/* Tells whether a file holds rows like those that are about to be written, and where they end, so
 * that a restarted daemon can carry on in it. */
#pragma once

#include <sys/types.h>

#include "stream/formats/format.h"

struct output_extent {
    off_t size;            /* in bytes, up to the end of the last whole row */
    uint64_t first_sample; /* of the file's first row, in a format without sample numbers */
    uint64_t next_sample;  /* the one after its last whole row */
};

/* Notes on a new file what its bytes do not say: its first sample, and the width of a raw row. The
 * note is an extended attribute, and is left out where the file system has none. */
void output_file_label(int fd, const struct encoder *encoder, uint64_t first_sample);

/* Returns false if this format and encoder cannot have written the file. */
bool output_file_measure(int fd, const struct format *format, const struct encoder *encoder,
                         struct output_extent *extent);

/* The bytes of each row, in a format without sample numbers. */
size_t output_row_bytes(const struct format *format, const struct encoder *encoder);
