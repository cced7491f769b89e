#pragma once

#include <stddef.h>

/* The values are the bytes of one sample. */
enum precision {
    PRECISION_F32 = 4,
    PRECISION_F64 = 8
};

struct samples {
    void *data;
    size_t rows, cols;
    enum precision precision;
    size_t stride; /* in samples. What is made in an arena or a buffer has none to spare */
};

static inline void *samples_row(struct samples samples, size_t row)
{
    return (char *)samples.data + row * samples.stride * samples.precision;
}
