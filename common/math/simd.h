/* Tools for the few loops that touch every sample. Those are written on vectors of four doubles,
 * and on x86-64 built twice, so that one binary uses AVX2 where there is any. Both builds give the
 * same bits. */
#pragma once

#include "math/sample_block.h"

#if defined(__x86_64__) && defined(__GLIBC__)
#define VECTORISED __attribute__((target_clones("avx2", "default")))
#else
#define VECTORISED
#endif

/* Marks the body of such a loop. It is inlined into a VECTORISED caller, and so compiled for each
 * instruction set and for each constant precision that the caller passes. */
#define SPECIALISED static inline __attribute__((always_inline))

#define LANES ((size_t)4)

/* Vectors that may lie at any address. */
typedef double lanes __attribute__((vector_size(LANES * sizeof(double)), aligned(1), may_alias));
typedef float narrow_lanes
    __attribute__((vector_size(LANES * sizeof(float)), aligned(1), may_alias));

/* WIDE is the four doubles from index `at` on, and LOAD_LANES widens four samples of either
 * precision. They are macros because the way to pass a vector to a function depends on the
 * instruction set. */
#define WIDE(data, at) (*(lanes *)((double *)(data) + (at)))
#define LOAD_LANES(precision, data, at)                                                            \
    ((precision) == PRECISION_F64                                                                  \
         ? WIDE(data, at)                                                                          \
         : (lanes){((const float *)(data))[at], ((const float *)(data))[(at) + 1],                 \
                   ((const float *)(data))[(at) + 2], ((const float *)(data))[(at) + 3]})

SPECIALISED double load_one(enum precision precision, const void *data, size_t at)
{
    return precision == PRECISION_F64 ? ((const double *)data)[at] : ((const float *)data)[at];
}

SPECIALISED void store_one(enum precision precision, void *data, size_t at, double value)
{
    if (precision == PRECISION_F64)
        ((double *)data)[at] = value;
    else
        ((float *)data)[at] = (float)value;
}

#define CACHE_LINE 64

/* Asks the processor to bring these bytes into its cache. */
SPECIALISED void fetch(const void *data, size_t bytes)
{
    for (size_t at = 0; at < bytes; at += CACHE_LINE)
        __builtin_prefetch((const char *)data + at, 0, 2);
}

/* Prefetches the row that is about 1 KiB after `row`. The processor's own prefetching stops at the
 * end of each page, and the pages of a mapped file are scattered. */
SPECIALISED void fetch_ahead(struct samples samples, size_t row)
{
    size_t bytes = samples.cols * samples.precision;
    row += 1 + 1024 / (bytes + 1);
    if (row < samples.rows)
        fetch(samples_row(samples, row), bytes);
}
