#include "problem/bands/weights.h"

#include <math.h>
#include <string.h>

#include "math/simd.h"

void weights_select(struct matrix weights, size_t signal)
{
    matrix_clear(weights);
    for (size_t band = 0; 2 * band < weights.cols; band++)
        weight_set(weights, signal, band, 1);
}

VECTORISED static void add_weighted(float *restrict sum, const double *weights, const float *signal,
                                    size_t bands)
{
    for (size_t at = 0; at < 2 * bands; at += 2) {
        float re = (float)weights[at], im = (float)weights[at + 1];
        sum[at] += re * signal[at] + im * signal[at + 1];
        sum[at + 1] += re * signal[at + 1] - im * signal[at];
    }
}

void weights_apply(struct matrix weights, const struct band_frame *frame, float complex *output)
{
    size_t bands = weights.cols / 2;
    memset(output, 0, bands * sizeof *output);
    for (size_t i = 0; i < weights.rows; i++)
        if (signal_is_in(frame->present, i))
            add_weighted((float *)output, &AT(weights, i, 0), (const float *)frame->spectra[i],
                         bands);
}

double weights_size(struct matrix weights, size_t signal)
{
    return matrix_norm(matrix_rows(weights, signal, 1)) / sqrt((double)weights.cols / 2);
}
