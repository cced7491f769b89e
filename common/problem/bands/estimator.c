/* The low-rank filter of Serizel, Moonen, Van Dijk and Wouters (IEEE/ACM TASLP, 2014). The
 * microphone is a sum of the components, and each gets the Wiener gain for its own ratio of speech
 * to noise. The plain filter Ry^-1 (Ry - Rn) would do that for all of them, and gains little,
 * because the ratios of the weak ones are mostly chance. So each later component must be further
 * above the noise to pass. All that the components leave is treated as one more, which lets clean
 * speech through whole. */
#include "problem/bands/estimator.h"

#include <math.h>

#include "base/bounds.h"

/* The ratio of speech to noise at which a component passes at half its size. */
static const double half_gain_at[ESTIMATOR_COMPONENTS] = {1, 3, 6};
#define REST_HALF_GAIN_AT 10
/* Where the microphone's own ratio is above this, the filter would add more by its errors and by
 * the rounding of others' signals than it removes. It then gives way to the microphone. */
#define CLEAN_RATIO 500

/* Sums over the bands, at the microphone. */
struct powers {
    double speech_in, noise_in, speech_out, noise_out, distortion;
};

/* Returns the gain for a part of the microphone that has these powers. */
static double add_part(struct powers *powers, double speech, double noise, double half_at)
{
    double gain = speech > 0 ? speech / (speech + half_at * noise) : 0;
    powers->speech_in += speech;
    powers->noise_in += noise;
    powers->speech_out += gain * gain * speech;
    powers->noise_out += gain * gain * noise;
    powers->distortion += (1 - gain) * (1 - gain) * speech;
    return gain;
}

static void set_band(const struct components *components, const struct covariances *covariances,
                     size_t microphone, size_t band, struct matrix weights, struct powers *powers)
{
    size_t count = min_size(components->count, ESTIMATOR_COMPONENTS);
    double total = creal(covariances_at(covariances, IN_SPEECH, band, microphone, microphone));
    double noise = creal(covariances_at(covariances, IN_NOISE, band, microphone, microphone));
    double loading = components_loading(total, noise), weakest = 1;
    double gains[ESTIMATOR_COMPONENTS];
    double rest_speech = total - noise, rest_noise = noise + loading;
    double complex shares[ESTIMATOR_COMPONENTS];
    for (size_t c = 0; c < count; c++) {
        shares[c] = conj(components_at(components, components->images, c, band, microphone));
        double part = creal(shares[c]) * creal(shares[c]) + cimag(shares[c]) * cimag(shares[c]);
        double speech = (components_value(components, c, band) - 1) * part;
        weakest = gains[c] = add_part(powers, fmax(speech, 0), part, half_gain_at[c]);
        rest_speech -= speech;
        rest_noise -= part;
    }
    double rest =
        add_part(powers, fmax(rest_speech, 0), fmax(rest_noise, loading), REST_HALF_GAIN_AT);
    rest = fmin(rest, weakest); /* it is the weakest, whatever the rounding says */
    double clean = pow(total / (noise + loading) / CLEAN_RATIO, 2), filtered = 1 / (1 + clean);
    for (size_t i = 0; i < weights.rows; i++) {
        double complex weight = i == microphone ? rest + clean : 0;
        for (size_t c = 0; c < count; c++)
            weight += (gains[c] - rest) * shares[c] *
                      components_at(components, components->vectors, c, band, i);
        weight_set(weights, i, band, filtered * weight);
    }
}

struct estimate estimator_weights(const struct components *components,
                                  const struct covariances *covariances, size_t microphone,
                                  struct matrix weights)
{
    struct powers powers = {0};
    for (size_t band = 0; band < components->bands; band++)
        set_band(components, covariances, microphone, band, weights, &powers);
    return (struct estimate){
        10 * log10(powers.speech_out / powers.noise_out * powers.noise_in / powers.speech_in),
        (powers.distortion + powers.noise_out) / powers.noise_in};
}
