#include "math/power.h"

#include "math/simd.h"

SPECIALISED double sum_of_squares(enum precision precision, struct samples signals)
{
    lanes sums = {0};
    double rest = 0;
    for (size_t t = 0; t < signals.rows; t++) {
        const void *row = samples_row(signals, t);
        size_t c = 0;
        for (; c + LANES <= signals.cols; c += LANES) {
            lanes values = LOAD_LANES(precision, row, c);
            sums += values * values;
        }
        for (; c < signals.cols; c++)
            rest += load_one(precision, row, c) * load_one(precision, row, c);
    }
    return sums[0] + sums[1] + sums[2] + sums[3] + rest;
}

double samples_power(struct samples signals)
{
    double sum = signals.precision == PRECISION_F64 ? sum_of_squares(PRECISION_F64, signals)
                                                    : sum_of_squares(PRECISION_F32, signals);
    return signals.rows > 0 ? sum / (double)signals.rows : 0;
}

SPECIALISED void add_products(enum precision precision, struct matrix to, struct samples signals,
                              struct matrix others)
{
    for (size_t t = 0; t < signals.rows; t++) {
        const void *row = samples_row(signals, t);
        for (size_t q = 0; q < others.cols; q++) {
            double factor = AT(others, t, q);
            for (size_t c = 0; c < signals.cols; c++)
                AT(to, c, q) += factor * load_one(precision, row, c);
        }
    }
}

void samples_add_products(struct matrix to, struct samples signals, struct matrix others)
{
    if (signals.precision == PRECISION_F64)
        add_products(PRECISION_F64, to, signals, others);
    else
        add_products(PRECISION_F32, to, signals, others);
}
