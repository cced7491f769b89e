/* A block of samples as it travels: interleaved, in single or double precision. */
#pragma once

#include "math/matrix.h"

/* The values are the bytes of one sample. */
enum precision {
    PRECISION_F32 = 4,
    PRECISION_F64 = 8
};

struct samples {
    void *data;
    size_t rows, cols;
    enum precision precision;
};

size_t samples_bytes(struct samples samples);
struct samples samples_from(struct arena *arena, struct matrix from, enum precision precision);
/* The samples of `signal` times `filter`. */
struct samples samples_filtered(struct arena *arena, struct matrix signal, struct matrix filter,
                                enum precision precision);
/* Adds the block that starts at `first_row`, as far as both reach, to `to`. */
void samples_add_to(struct matrix to, struct samples from, size_t first_row);

/* Both work on the rows that all parts with any columns have. Narrower parts are padded. */
struct samples samples_sum(struct arena *arena, const struct samples *parts, size_t count);
/* The mean products of all columns of `parts`, side by side. */
struct matrix samples_moments(struct arena *arena, const struct samples *parts, size_t count);
