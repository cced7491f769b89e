/* A block of interleaved samples: a row for each instant and a column for each channel, in single
 * or double precision. It only points at its numbers, and is passed by value. The type stands apart
 * from its operations (math/samples.h) so that the kernels beneath those can use it. */
#pragma once

#include <stddef.h>

/* Each value is the size of one sample in bytes. */
enum precision {
    PRECISION_F32 = 4,
    PRECISION_F64 = 8
};

struct samples {
    void *data;
    size_t rows, cols; /* instants, and channels */
    enum precision precision;
    size_t stride; /* samples from one row to the next; `cols` in a newly made block */
    /* If the samples are quantised, the code of each column's step (math/quantise.h); else NULL. */
    const int *step_codes;
};

static inline void *samples_row(struct samples samples, size_t row)
{
    return (char *)samples.data + row * samples.stride * samples.precision;
}

static inline double samples_get(struct samples samples, size_t row, size_t col)
{
    const void *values = samples_row(samples, row);
    return samples.precision == PRECISION_F64 ? ((const double *)values)[col]
                                              : ((const float *)values)[col];
}
