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
