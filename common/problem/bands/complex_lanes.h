/* Complex numbers of four neighbouring bands at once. Every band has a small problem of the same
 * shape, so the loops over matrix entries are written once and run on all four. */
#pragma once

#include <complex.h>

#include "base/bounds.h"
#include "math/simd.h"

struct complex_lanes {
    lanes re, im;
};

/* sum += a b */
SPECIALISED void lanes_add_product(struct complex_lanes *sum, const struct complex_lanes *a,
                                   const struct complex_lanes *b)
{
    sum->re += a->re * b->re - a->im * b->im;
    sum->im += a->re * b->im + a->im * b->re;
}

/* sum += conj(a) b */
SPECIALISED void lanes_add_inner(struct complex_lanes *sum, const struct complex_lanes *a,
                                 const struct complex_lanes *b)
{
    sum->re += a->re * b->re + a->im * b->im;
    sum->im += a->re * b->im - a->im * b->re;
}

/* to = (a - b) factor */
SPECIALISED void lanes_set_difference(struct complex_lanes *to, const struct complex_lanes *a,
                                      const struct complex_lanes *b, const lanes *factor)
{
    to->re = (a->re - b->re) * *factor;
    to->im = (a->im - b->im) * *factor;
}

/* One group of bands of a spectrum. The last band also fills the lanes beyond it. */
SPECIALISED void lanes_load(struct complex_lanes *to, const float complex *spectrum, size_t group,
                            size_t bands)
{
    for (size_t lane = 0; lane < LANES; lane++) {
        float complex value = spectrum[min_size(group * LANES + lane, bands - 1)];
        to->re[lane] = crealf(value);
        to->im[lane] = cimagf(value);
    }
}

/* The groups of four that cover so many bands. */
static inline size_t lane_groups(size_t bands)
{
    return (bands + LANES - 1) / LANES;
}

/* Where entry (row, col) of a Hermitian matrix is, if only its lower triangle is stored. */
static inline size_t triangle_index(size_t row, size_t col)
{
    return row * (row + 1) / 2 + col;
}
