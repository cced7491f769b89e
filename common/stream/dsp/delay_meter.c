/* A cross-spectrum between two microphones holds the room's response, whose phase is irregular from
 * band to band. Multiplying by the conjugate of an earlier one cancels that, echoes included, and
 * leaves the ramp of a plain delay. The inverse transform gives the delay to a sample, and Newton's
 * method gives the fraction. Bands count by their magnitudes, which grow with their coherence. */
#include "stream/dsp/delay_meter.h"

#include <kiss_fftr.h>
#include <math.h>
#include <string.h>

#define NEWTON_STEPS 2
/* The scatter of the phases understates the error. Neighbouring bands share noise through the
 * window, and each of the room's sounds has a small bias of its own. */
#define VARIANCE_FACTOR 4.0

struct delay_meter delay_meter_create(struct arena *arena, const struct stft *stft)
{
    return (struct delay_meter){.stft = *stft,
                                .product = arena_take(arena, stft->hop + 1, sizeof(float complex)),
                                .aligned = arena_take(arena, stft->bands, sizeof(float complex)),
                                .correlation = arena_take(arena, stft->size, sizeof(float))};
}

void delay_meter_compare(struct delay_meter *meter, const float complex *pattern,
                         const float complex *cross)
{
    double energy = 0;
    for (size_t band = 0; band < meter->stft.bands; band++) {
        meter->product[band] = complex_inner(pattern[band], cross[band]);
        energy += complex_power(meter->product[band]);
    }
    meter->deviation = sqrt(2 * energy);
    kiss_fftri(meter->stft.inverse, (const kiss_fft_cpx *)meter->product, meter->correlation);
}

static void align(struct delay_meter *meter, const float complex *spectrum, double delay)
{
    memcpy(meter->aligned, spectrum, meter->stft.bands * sizeof *spectrum);
    stft_shift(&meter->stft, meter->aligned, delay);
}

/* A step toward the top of the correlation. The scatter of the phases gives the variance. */
static struct delay refine(struct delay_meter *meter, double samples)
{
    double height = 0, gradient = 0, curvature = 0, scatter = 0;
    double band_angle = 2 * M_PI / (double)meter->stft.size;
    align(meter, meter->product, samples);
    for (size_t band = 0; band < meter->stft.bands; band++) {
        double angle = band_angle * (double)band, pull = angle * cimagf(meter->aligned[band]);
        height += 2 * crealf(meter->aligned[band]);
        gradient -= pull;
        curvature += angle * angle * crealf(meter->aligned[band]);
        scatter += pull * pull;
    }
    if (fabs(gradient) >= curvature) /* there is no top within a sample */
        return (struct delay){.samples = samples};
    return (struct delay){.samples = samples + gradient / curvature,
                          .variance = VARIANCE_FACTOR * scatter / (curvature * curvature),
                          .score = height / meter->deviation};
}

struct delay delay_meter_peak(struct delay_meter *meter, double centre, double radius)
{
    long span = lround(fmin(ceil(radius), (double)meter->stft.hop)), middle = lround(centre);
    struct delay delay = {.samples = centre};
    float highest = 0;
    for (long lag = middle - span; lag <= middle + span; lag++) {
        float height = meter->correlation[(size_t)lag & (meter->stft.size - 1)];
        if (height > highest) {
            highest = height;
            delay.samples = (double)lag;
        }
    }
    for (int step = 0; step < NEWTON_STEPS && highest > 0; step++)
        delay = refine(meter, delay.samples);
    return delay;
}

void delay_meter_learn(struct delay_meter *meter, float complex *pattern, double kept,
                       const float complex *cross, double delay)
{
    align(meter, cross, delay);
    for (size_t band = 0; band < meter->stft.bands; band++) {
        float complex sum = (float)kept * pattern[band] + meter->aligned[band];
        /* A band that has fallen silent would fade into subnormal numbers, which are very slow. */
        pattern[band] = complex_power(sum) > 1e-20 ? sum : 0;
    }
}
