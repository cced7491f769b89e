/* The C library's exp and log take one number at a time, and would be most of ICA's work. So the
 * exponential is computed here on vectors, and a tile needs only one logarithm. */
#include "problem/kinds/ica_contrast.h"

#include <math.h>
#include <stdint.h>

#include "math/simd.h"

typedef uint64_t lane_bits __attribute__((vector_size(sizeof(lanes))));

#define SIGN_BIT ((uint64_t)1 << 63)
#define MAGNITUDE(x) ((lanes)((lane_bits)(x) & ~SIGN_BIT))
#define TOTAL(x) (((x)[0] + (x)[1]) + ((x)[2] + (x)[3]))
#define STORE_NARROW(data, at, x)                                                                  \
    (*(narrow_lanes *)((data) + (at)) = __builtin_convertvector(x, narrow_lanes))

/* exp(-50) is lost in any sum here. Going no lower keeps clear of the slow subnormal numbers. */
#define LEAST_EXPONENT (-50.0)

/* Replaces each x <= 0 of a tile with exp(x), to within 1e-15. With x = n log 2 + r for the nearest
 * whole n, exp(r) comes from its Taylor series, and n is added to the result's binary exponent. */
SPECIALISED void exponentiate(double *tile)
{
    /* Adding this rounds to a whole number, and leaves that number in the lowest bits. */
    const double rounder = 0x1.8p52;
    const lanes least = (lanes){0} + LEAST_EXPONENT;
    for (size_t t = 0; t < TILE; t += LANES) {
        lanes x = WIDE(tile, t);
        lane_bits low = (lane_bits)(x < least);
        x = (lanes)(((lane_bits)x & ~low) | ((lane_bits)least & low));
        lanes n = x * M_LOG2E + rounder, r = x - (n - rounder) * M_LN2;
        /* Estrin's scheme, in which few operations wait for another. */
        lanes r2 = r * r, r4 = r2 * r2;
        lanes from0 = (1 + r) + r2 * (1. / 2 + r * (1. / 6));
        lanes from4 = (1. / 24 + r * (1. / 120)) + r2 * (1. / 720 + r * (1. / 5040));
        lanes from8 = (1. / 40320 + r * (1. / 362880)) + r2 * (1. / 3628800 + r * (1. / 39916800));
        lanes series = from0 + r4 * (from4 + r4 * (from8 + r4 * (1. / 479001600)));
        WIDE(tile, t) = (lanes)((lane_bits)series + ((lane_bits)n << 52));
    }
}

/* log cosh s = |s| + log((1 + exp(-2 |s|)) / 2), which cannot overflow. The sum of the logarithms
 * is the logarithm of a product, whose factors are between a half and one. */
VECTORISED static double log_cosh(const double *s, double *first, float *second)
{
    lanes sum = {0}, product = (lanes){0} + 1;
    for (size_t t = 0; t < TILE; t += LANES)
        WIDE(first, t) = -2 * MAGNITUDE(WIDE(s, t));
    exponentiate(first);
    for (size_t t = 0; t < TILE; t += LANES) {
        lanes tail = WIDE(first, t), slope = (1 - tail) / (1 + tail);
        sum += MAGNITUDE(WIDE(s, t));
        product *= (1 + tail) / 2;
        WIDE(first, t) = (lanes)((lane_bits)slope ^ ((lane_bits)WIDE(s, t) & SIGN_BIT));
        STORE_NARROW(second, t, 1 - slope * slope);
    }
    return TOTAL(sum) + log((product[0] * product[1]) * (product[2] * product[3]));
}

VECTORISED static double negative_gaussian(const double *s, double *first, float *second)
{
    lanes sum = {0};
    for (size_t t = 0; t < TILE; t += LANES)
        WIDE(first, t) = WIDE(s, t) * WIDE(s, t) / -2;
    exponentiate(first);
    for (size_t t = 0; t < TILE; t += LANES) {
        lanes x = WIDE(s, t), height = WIDE(first, t);
        sum -= height;
        WIDE(first, t) = x * height;
        STORE_NARROW(second, t, (1 - x * x) * height);
    }
    return TOTAL(sum);
}

VECTORISED static double fourth_power(const double *s, double *first, float *second)
{
    lanes sum = {0};
    for (size_t t = 0; t < TILE; t += LANES) {
        lanes x = WIDE(s, t), square = x * x;
        sum += square * square;
        WIDE(first, t) = 4 * x * square;
        STORE_NARROW(second, t, 12 * square);
    }
    return TOTAL(sum);
}

const struct contrast ica_contrasts[CONTRASTS] = {
    [CONTRAST_LOGCOSH] = {log_cosh, 0.374567207491438},
    [CONTRAST_EXP] = {negative_gaussian, -M_SQRT1_2},
    [CONTRAST_KURTOSIS] = {fourth_power, 3}};

const char *const ica_contrast_names[CONTRASTS + 1] = {
    [CONTRAST_LOGCOSH] = "logcosh", [CONTRAST_EXP] = "exp", [CONTRAST_KURTOSIS] = "kurtosis"};
