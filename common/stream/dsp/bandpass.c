/* Equal to SciPy's sosfilt(butter(4, [low, high], "band"), x - x[0]).
 *
 * The band transform turns each pole p of the low-pass prototype into the two roots of
 * s² - p (high - low) s + low high. With its conjugate, the smaller root makes a high-pass section
 * and the larger a low-pass section, which keeps zeros beside the poles that they balance. */
#include "stream/dsp/bandpass.h"

#include <complex.h>
#include <math.h>

#include "stream/dsp/biquads.h"

static struct stage_plan plan(const struct stage_settings *settings, enum role role)
{
    (void)role;
    return biquads_plan(settings->prefilters.bandpass[0] > 0);
}

static void *create(struct arena *arena, const struct stage_settings *settings, size_t channels)
{
    double low = biquad_warp(settings->prefilters.bandpass[0], settings->rate);
    double high = biquad_warp(settings->prefilters.bandpass[1], settings->rate);
    double width = high - low;
    struct biquad sections[4];
    for (size_t i = 0; i < 2; i++) {
        double complex half = -width / 2 * cexp((double complex)I * M_PI * (double)(2 * i + 1) / 8);
        double complex root = csqrt(half * half - low * high);
        double complex larger = cabs(half + root) > cabs(half - root) ? half + root : half - root;
        double complex smaller = low * high / larger;
        sections[2 * i] = biquad_highpass(-2 * creal(smaller), cabs(smaller) * cabs(smaller));
        sections[2 * i + 1] =
            biquad_lowpass(width * width, -2 * creal(larger), cabs(larger) * cabs(larger));
    }
    return biquads_create(arena, sections, 4, OFFSET_REMOVED, channels);
}

const struct stage_type bandpass_stage = {.plan = plan, .create = create, BIQUADS_STAGE};
