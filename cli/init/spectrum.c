/* Welch's method. The frames reach past both ends of the signal, so that every sample has the same
 * weight, and the ringing of a pre-filter at the start counts as it does in a run. */
#include "init/spectrum.h"

#include <math.h>

#include "base/bounds.h"
#include "math/envelope.h"
#include "math/stft.h"
#include "stream/dsp/chain.h"

#define FRAME_SECONDS 4
#define POWER_ITERATIONS 12
#define NEIGHBOUR_BANDS 12 /* to each side of a line, that it is compared with */

struct matrix spectrum_prefiltered(struct arena *arena, struct matrix rows, double rate,
                                   struct prefilters prefilters)
{
    struct matrix whole = matrix_zeros(arena, rows.rows, rows.cols);
    size_t count = 0;
    for (size_t t = 0; t < rows.rows; t++)
        if (matrix_is_finite(matrix_rows(rows, t, 1)))
            matrix_copy(matrix_rows(whole, count++, 1), matrix_rows(rows, t, 1));
    whole.rows = count;
    struct stage_settings settings = {.rate = rate, .prefilters = prefilters};
    struct chain chain = chain_create(arena, &settings, ROLE_INPUT, rows.cols);
    chain_execute(&chain, samples_of(whole), true, (struct chain_room){.in_place = true});
    return whole;
}

/* By power iteration, from the loudest channel. Where that converges slowly, the components that it
 * mixes are about equally strong. */
static struct matrix strongest_component(struct arena *arena, struct matrix rows)
{
    size_t loudest = 0;
    for (size_t c = 1; c < rows.cols; c++)
        if (matrix_norm(matrix_cols(rows, c, 1)) > matrix_norm(matrix_cols(rows, loudest, 1)))
            loudest = c;
    struct matrix component = matrix_clone(arena, matrix_cols(rows, loudest, 1));
    for (size_t i = 0; i < POWER_ITERATIONS; i++) {
        struct matrix weights = matrix_inner(arena, rows, component);
        double norm = matrix_norm(weights);
        matrix_scale(weights, norm > 0 ? 1 / norm : 0);
        matrix_multiply(component, rows, weights);
    }
    return component;
}

/* Adds one channel's power. `scale` keeps its values within the range of a float. */
static void add_channel(struct spectrum *spectrum, const struct stft *stft, struct matrix column,
                        double scale, float *padded, float complex *frame)
{
    double mean = 0;
    for (size_t t = 0; t < column.rows; t++)
        mean += scale * AT(column, t, 0) / (double)column.rows;
    for (size_t t = 0; t < column.rows; t++)
        padded[stft->hop + t] = (float)(scale * AT(column, t, 0) - mean);
    spectrum->offset += mean * mean * (double)column.rows;
    for (size_t start = 0; start < stft->hop + column.rows; start += stft->hop) {
        stft_analyse(stft, padded + start, 1, frame);
        for (size_t b = 0; b < stft->bands; b++)
            spectrum->shares[b] += complex_power(frame[b]) * (b % stft->hop == 0 ? 1 : 2);
    }
}

static struct spectrum spectrum_of(struct arena *arena, struct matrix rows, double rate)
{
    size_t size = SHORTEST_FRAME;
    while (size < LONGEST_FRAME && (double)size < FRAME_SECONDS * rate && 2 * size <= rows.rows)
        size *= 2;
    struct stft stft = stft_create(arena, size);
    struct spectrum spectrum = {.shares = arena_take(arena, stft.bands, sizeof(double)),
                                .bands = stft.bands,
                                .spacing = rate / (double)size};
    double norm = matrix_norm(rows), sum = 0;
    if (!(norm > 0) || !isfinite(norm))
        return spectrum;
    float *padded = arena_take(arena, rows.rows + 2 * size, sizeof *padded);
    float complex *frame = arena_take(arena, stft.bands, sizeof *frame);
    for (size_t c = 0; c < rows.cols; c++)
        add_channel(&spectrum, &stft, matrix_cols(rows, c, 1), 1 / norm, padded, frame);
    for (size_t b = 0; b < stft.bands; b++)
        sum += spectrum.shares[b];
    for (size_t b = 0; b < stft.bands && sum > 0; b++)
        spectrum.shares[b] *= fmax(1 - spectrum.offset, 0) / sum;
    return spectrum;
}

void spectrum_measure(struct arena *arena, struct matrix rows, double rate,
                      struct spectrum views[VIEW_COUNT])
{
    views[VIEW_CHANNELS] = spectrum_of(arena, rows, rate);
    views[VIEW_STRONGEST] = spectrum_of(arena, strongest_component(arena, rows), rate);
}

double spectrum_share(const struct spectrum *spectrum, double frequency, double reach)
{
    double share = 0;
    for (size_t b = 0; b < spectrum->bands; b++)
        if (fabs((double)b * spectrum->spacing - frequency) <= reach)
            share += spectrum->shares[b];
    return share;
}

double spectrum_prominence(const struct spectrum *spectrum, double frequency)
{
    /* The mains, and a device's clock, may each be off by a few in a thousand. */
    size_t centre = (size_t)round(frequency / spectrum->spacing);
    size_t near = 1 + (size_t)(0.005 * frequency / spectrum->spacing);
    double peak = 0, floor = 0;
    for (int side = -1; side <= 1; side += 2) {
        double around[NEIGHBOUR_BANDS];
        size_t count = 0;
        for (size_t distance = 0; distance <= near + NEIGHBOUR_BANDS; distance++) {
            size_t band = side < 0 ? centre - distance : centre + distance;
            if (band >= spectrum->bands) /* also below zero, where it has wrapped */
                continue;
            if (distance <= near)
                peak = fmax(peak, spectrum->shares[band]);
            else
                around[count++] = spectrum->shares[band];
        }
        /* The higher side counts, so that the edge of a slope is not taken for a line. */
        if (count > 0)
            floor = fmax(floor, quantile_of(around, count, 0.5));
    }
    return floor > 0 ? peak / floor : 0;
}
