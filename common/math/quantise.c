#include "math/quantise.h"

#include <math.h>

#include "base/bounds.h"
#include "math/simd.h"

/* The samples that `samples_typical_size` looks at. */
#define PROBES 32

double step_of_code(int code)
{
    static const double within_octave[STEP_CODES_IN_OCTAVE] = {
        1, 1.189207115002721, 1.414213562373095, 1.681792830507429};
    int within = (code % STEP_CODES_IN_OCTAVE + STEP_CODES_IN_OCTAVE) % STEP_CODES_IN_OCTAVE;
    return ldexp(within_octave[within], (code - within) / STEP_CODES_IN_OCTAVE);
}

static int bounded_code(double code)
{
    return (int)fmax(fmin(code, LARGEST_STEP_CODE), -LARGEST_STEP_CODE);
}

/* Rounding to a step adds noise with the power of step^2 / 12. */
int step_code_for_noise(double power)
{
    return bounded_code(round(STEP_CODES_IN_OCTAVE * 0.5 * (log2(power) + log2(12))));
}

/* Several maxima are kept, so that no comparison waits for the one before. */
static double largest_in(struct samples samples, size_t column)
{
    double largest[LANES] = {0};
    for (size_t first = 0; first < samples.rows; first += LANES) {
        for (size_t i = 0; i < LANES; i++) {
            double size = fabs(samples_get(samples, min_size(first + i, samples.rows - 1), column));
            largest[i] = size > largest[i] ? size : largest[i];
        }
    }
    return fmax(fmax(largest[0], largest[1]), fmax(largest[2], largest[3]));
}

/* Adding 0 turns -0 into the 0 that a receiver decodes. */
VECTORISED static void round_to_step(double *values, size_t count, size_t stride, double step)
{
    double per_step = 1 / step;
    for (size_t t = 0; t < count; t++)
        values[t * stride] = (rint(values[t * stride] * per_step) + 0.0) * step;
}

/* The upper quartile of the magnitudes, which is 1.15 times the RMS of Gaussian samples. */
double samples_typical_size(struct samples samples, size_t column)
{
    double sorted[PROBES];
    size_t count = samples.rows < PROBES ? samples.rows : PROBES;
    for (size_t i = 0; i < count; i++) {
        double size = fabs(samples_get(samples, i * samples.rows / count, column));
        size_t place = i;
        for (; place > 0 && sorted[place - 1] > size; place--)
            sorted[place] = sorted[place - 1];
        sorted[place] = size;
    }
    double quartile = count > 0 ? sorted[count * 3 / 4] : 0;
    return quartile > 0 ? quartile / 1.15 : largest_in(samples, column);
}

struct samples samples_quantise(struct arena *arena, struct samples samples, const int *codes)
{
    if (samples.cols == 0 || !samples_are_finite(samples))
        return samples;
    struct samples rounded = samples_clone(arena, samples, PRECISION_F64);
    struct matrix values = samples_as_matrix(rounded);
    int *used = arena_take(arena, samples.cols, sizeof *used);
    for (size_t c = 0; c < values.cols; c++) {
        double largest = largest_in(rounded, c);
        int finest = bounded_code(ceil(STEP_CODES_IN_OCTAVE * log2(largest / (LARGEST_LEVEL - 1))));
        used[c] = bounded_code(codes[c] > finest ? codes[c] : finest);
        double step = step_of_code(used[c]), per_step = 1 / step;
        if (largest * per_step >= LARGEST_LEVEL)
            return samples; /* it is beyond even the largest step */
        round_to_step(values.data + c, values.rows, values.stride, step);
    }
    rounded.step_codes = used;
    return rounded;
}
