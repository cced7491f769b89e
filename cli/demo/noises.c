#include "demo/noises.h"

#include <math.h>

void noise_of_electronics(struct sound sound, struct random *random)
{
    for (size_t t = 0; t < sound.count; t++)
        sound.samples[t] = (float)(2 * random_uniform(random) - 1);
}

/* Noise with an RMS of one, which falls by 6 dB an octave outside two corners in Hz. */
static void fill_band(struct sound sound, struct random *random, double low, double high)
{
    double low_step = 1 - exp(-2 * M_PI * low / SOUND_RATE), below_low = 0;
    double high_step = 1 - exp(-2 * M_PI * high / SOUND_RATE), below_high = 0;
    noise_of_electronics(sound, random);
    for (size_t t = 0; t < sound.count; t++) {
        below_high += high_step * (sound.samples[t] - below_high);
        below_low += low_step * (below_high - below_low);
        sound.samples[t] = (float)(below_high - below_low);
    }
    sound_scale(sound, 1 / sound_rms(sound));
}

static double sine(double hertz, size_t t)
{
    return sin(2 * M_PI * hertz * (double)t / SOUND_RATE);
}

/* A rush of air, and the hum of the blades. */
void noise_of_fan(struct sound sound, struct random *random)
{
    fill_band(sound, random, 150, 700);
    for (size_t t = 0; t < sound.count; t++)
        sound.samples[t] += (float)(0.2 * sine(190, t) + 0.1 * sine(380, t));
}

/* A rumble that swells as cars pass. */
void noise_of_street(struct sound sound, struct random *random)
{
    fill_band(sound, random, 100, 300);
    for (size_t t = 0; t < sound.count; t++)
        sound.samples[t] *= (float)(1 + 0.2 * sine(0.13, t));
}

/* The hiss of running water, which flutters. */
void noise_of_tap(struct sound sound, struct random *random)
{
    fill_band(sound, random, 400, 1500);
    for (size_t t = 0; t < sound.count; t++)
        sound.samples[t] *= (float)(1 + 0.1 * sine(7.3, t) + 0.1 * sine(11.9, t));
}
