#include "wire/spectrum_codec.h"

#include <math.h>
#include <string.h>

#include "base/bounds.h"
#include "math/stft.h"
#include "wire/rice.h"

#define GROUP ((size_t)16)
/* A step is 2^(n/2). Both ends leave a float room for the levels. */
#define FINEST_STEP (-240)
#define COARSEST_STEP 200
#define DB_IN_BIT 6.02
/* What the entropy of a Gaussian, Rice's codes and the steps add to the margin's own bits. */
#define OVERHEAD_BITS 0.6

enum layout {
    LAYOUT_FLOATS,
    LAYOUT_CODED
};

double spectra_bits(double margin)
{
    return margin > 0 ? margin / DB_IN_BIT + OVERHEAD_BITS : 32;
}

double spectra_margin(double bits)
{
    return (bits - OVERHEAD_BITS) * DB_IN_BIT;
}

/* The band at half the rate is one too many for the groups, and joins the last. */
static size_t groups_of(struct spectra spectra)
{
    return max_size(spectra.bands / GROUP, 1);
}

static size_t group_end(struct spectra spectra, size_t group)
{
    return group + 1 == groups_of(spectra) ? spectra.bands : (group + 1) * GROUP;
}

static void encode_whole_numbers(struct matrix column, struct buffer *to)
{
    struct samples samples = samples_of(column);
    samples.step_codes = &(int){0};
    rice_encode(samples, to);
}

/* `share` is the noise's power over the signal's. A step q leaves a noise of q^2 / 6 in a band. */
static double quantise_group(const float complex *values, size_t count, double share,
                             double *levels)
{
    double power = 0;
    for (size_t i = 0; i < count; i++)
        power += complex_power(values[i]);
    double code = power > 0 ? rint(log2(6 * share * power / (double)count)) : FINEST_STEP;
    bool is_usable = isfinite(power) && code <= COARSEST_STEP;
    code = is_usable ? fmax(code, FINEST_STEP) : FINEST_STEP;
    double per_step = exp2(-code / 2);
    for (size_t i = 0; i < count; i++) { /* rice_encode rounds them */
        levels[2 * i] = is_usable ? crealf(values[i]) * per_step : 0;
        levels[2 * i + 1] = is_usable ? cimagf(values[i]) * per_step : 0;
    }
    return code;
}

void spectra_encode(struct arena *scratch, struct spectra spectra, double margin, struct buffer *to)
{
    size_t count = spectra.frames * spectra.bands, groups = groups_of(spectra);
    buffer_append(to, &(uint8_t){margin > 0 ? LAYOUT_CODED : LAYOUT_FLOATS}, 1);
    if (!(margin > 0)) {
        buffer_append(to, spectra.values, count * sizeof *spectra.values);
        return;
    }
    struct arena_mark mark = arena_mark(scratch);
    struct matrix steps = matrix_zeros(scratch, spectra.frames * groups, 1);
    struct matrix levels = samples_as_matrix(samples_unset(scratch, 2 * count, 1, PRECISION_F64));
    double share = pow(10, -margin / 10);
    for (size_t i = 0; i < steps.rows; i++) {
        size_t group = i % groups, first = i / groups * spectra.bands + group * GROUP;
        steps.data[i] =
            quantise_group(spectra.values + first, group_end(spectra, group) - group * GROUP, share,
                           levels.data + 2 * first);
    }
    size_t length_at = to->size;
    buffer_append(to, &(uint32_t){0}, sizeof(uint32_t));
    encode_whole_numbers(steps, to);
    memcpy(to->data + length_at, &(uint32_t){(uint32_t)(to->size - length_at - sizeof(uint32_t))},
           sizeof(uint32_t));
    encode_whole_numbers(levels, to);
    arena_rewind(scratch, mark);
}

static bool decode_coded(struct arena *scratch, struct span bytes, struct spectra spectra)
{
    size_t groups = groups_of(spectra);
    struct samples steps = {.rows = spectra.frames * groups, .cols = 1};
    struct samples levels = {.rows = 2 * spectra.frames * spectra.bands, .cols = 1};
    uint32_t length;
    if (bytes.size < sizeof length)
        return false;
    memcpy(&length, bytes.data, sizeof length);
    span_advance(&bytes, sizeof length);
    if (length > bytes.size || !rice_decode(scratch, (struct span){bytes.data, length}, &steps))
        return false;
    span_advance(&bytes, length);
    if (!rice_decode(scratch, bytes, &levels) || levels.step_codes[0] != 0)
        return false;
    const double *level = levels.data;
    float *part = (float *)spectra.values;
    for (size_t i = 0; i < steps.rows; i++) {
        double code = ((const double *)steps.data)[i];
        if (!(code >= FINEST_STEP && code <= COARSEST_STEP))
            return false;
        float step = (float)exp2(code / 2);
        size_t parts = 2 * (group_end(spectra, i % groups) - i % groups * GROUP);
        for (size_t j = 0; j < parts; j++)
            *part++ = (float)*level++ * step;
    }
    return true;
}

bool spectra_decode(struct arena *scratch, struct span bytes, struct spectra spectra)
{
    struct arena_mark mark = arena_mark(scratch);
    size_t count = spectra.frames * spectra.bands;
    if (bytes.size == 0 || count == 0)
        return false;
    enum layout layout = bytes.data[0];
    span_advance(&bytes, 1);
    bool fits = layout == LAYOUT_FLOATS && bytes.size == count * sizeof *spectra.values;
    if (fits)
        memcpy(spectra.values, bytes.data, bytes.size);
    fits = fits || (layout == LAYOUT_CODED && decode_coded(scratch, bytes, spectra));
    arena_rewind(scratch, mark);
    return fits && samples_are_finite((struct samples){.data = spectra.values,
                                                       .rows = 1,
                                                       .cols = 2 * count,
                                                       .precision = PRECISION_F32,
                                                       .stride = 2 * count});
}
