/* A formant synthesiser. Pulses of the glottis pass through a cascade of resonators, the formants,
 * which glide from one sound's frequencies to the next's. Hiss has a resonator of its own. */
#include "demo/talker.h"

#include <math.h>
#include <stdbool.h>

#include "base/bounds.h"

#define FORMANTS 5
#define MOVING_FORMANTS 3 /* the higher ones are the same in every sound */
#define OPEN_SHARE 0.6    /* of a pitch period, in which the glottis is open */

/* What the voice aims at during one sound. */
struct phone {
    double formants[MOVING_FORMANTS]; /* Hz */
    double voicing, hiss;             /* amplitudes */
    double hiss_centre;               /* Hz */
    double seconds;
};

static const struct phone vowels[] = {
    {{730, 1090, 2440}, 1, 0, 4000, 0.15},   /* father */
    {{660, 1720, 2410}, 1, 0, 4000, 0.14},   /* had */
    {{530, 1840, 2480}, 1, 0, 4000, 0.11},   /* head */
    {{290, 2250, 3000}, 0.9, 0, 4000, 0.13}, /* heed */
    {{400, 1990, 2550}, 0.9, 0, 4000, 0.09}, /* hid */
    {{570, 840, 2410}, 1, 0, 4000, 0.14},    /* law */
    {{320, 870, 2240}, 0.9, 0, 4000, 0.13},  /* who */
    {{490, 1350, 1690}, 0.9, 0, 4000, 0.13}, /* heard */
};

static const struct phone consonants[] = {
    {{320, 1500, 2600}, 0, 0.5, 5500, 0.10},     /* s */
    {{300, 1850, 2600}, 0, 0.6, 3000, 0.10},     /* sh */
    {{260, 1500, 2600}, 0.3, 0.3, 5000, 0.07},   /* z */
    {{340, 1100, 2100}, 0, 0.15, 4500, 0.08},    /* f */
    {{250, 1000, 2200}, 0.45, 0, 4000, 0.07},    /* m */
    {{250, 1600, 2600}, 0.45, 0, 4000, 0.06},    /* n */
    {{330, 1050, 2850}, 0.6, 0, 4000, 0.06},     /* l */
    {{290, 620, 2150}, 0.6, 0, 4000, 0.06},      /* w */
    {{200, 900, 2100}, 0.05, 0, 4000, 0.07},     /* b */
    {{200, 1700, 2600}, 0.05, 0.05, 4000, 0.06}, /* d */
};

static const double bandwidths[FORMANTS] = {80, 100, 150, 250, 300}; /* Hz */

struct resonator {
    double last, before; /* its latest two outputs */
};

struct voice {
    struct sound sound;
    size_t at; /* the next sample */
    struct random *random;
    double formants[FORMANTS], pitch, hiss_centre; /* Hz */
    double voicing, hiss;
    double phase; /* in the pitch period, from 0 to 1 */
    struct resonator tract[FORMANTS], teeth;
    double last_hiss;
};

static double between(struct random *random, double low, double high)
{
    return low + (high - low) * random_uniform(random);
}

/* Two poles, with a gain of one at 0 Hz. */
static double resonate(struct resonator *state, double input, double centre, double bandwidth)
{
    double radius = 1 - M_PI * bandwidth / SOUND_RATE;
    double b = 2 * radius * cos(2 * M_PI * centre / SOUND_RATE), c = -radius * radius;
    double output = (1 - b - c) * input + b * state->last + c * state->before;
    *state = (struct resonator){output, state->last};
    return output;
}

/* Moves a value one sample's worth toward its aim, with a time constant in seconds. */
static void glide(double *value, double aim, double seconds)
{
    *value += (aim - *value) / (seconds * SOUND_RATE);
}

/* The lips radiate the slope of the flow of air, which is x^2 - x^3 while the glottis is open. The
 * slope is taken as a difference over the sample, so that the closing does not jump by whole
 * samples, which would sound rough. */
static double next_pulse(struct voice *voice)
{
    double step = voice->pitch / SOUND_RATE;
    double from = fmin(voice->phase / OPEN_SHARE, 1),
           to = fmin((voice->phase + step) / OPEN_SHARE, 1);
    voice->phase += step;
    if (voice->phase >= 1) {
        voice->phase -= 1;
        voice->pitch *=
            between(voice->random, 0.99, 1.01); /* a steady pitch sounds like a buzzer */
    }
    return (to * to * (1 - to) - from * from * (1 - from)) * OPEN_SHARE / step;
}

static double next_sample(struct voice *voice)
{
    double noise = between(voice->random, -1, 1);
    double voiced = voice->voicing * (next_pulse(voice) + 0.03 * noise);
    for (size_t i = 0; i < FORMANTS; i++)
        voiced = resonate(&voice->tract[i], voiced, voice->formants[i], bandwidths[i]);
    double hiss = resonate(&voice->teeth, voice->hiss * noise, voice->hiss_centre, 1200);
    double rise = hiss - voice->last_hiss; /* which takes the low tones out of the hiss */
    voice->last_hiss = hiss;
    return voiced + 0.1 * rise;
}

/* `stress` makes a sound louder and longer. */
static void say(struct voice *voice, struct phone phone, double pitch, double stress)
{
    size_t length = (size_t)(phone.seconds * stress * SOUND_RATE);
    for (size_t end = min_size(voice->at + length, voice->sound.count); voice->at < end;
         voice->at++) {
        for (size_t i = 0; i < MOVING_FORMANTS; i++)
            glide(&voice->formants[i], phone.formants[i], 0.02);
        glide(&voice->pitch, pitch, 0.06);
        glide(&voice->voicing, phone.voicing * stress, 0.012);
        glide(&voice->hiss, phone.hiss, 0.012);
        glide(&voice->hiss_centre, phone.hiss_centre, 0.012);
        voice->sound.samples[voice->at] = (float)next_sample(voice);
    }
}

static void keep_quiet(struct voice *voice, double seconds)
{
    say(voice, (struct phone){{500, 1500, 2500}, 0, 0, 4000, seconds}, voice->pitch, 1);
}

/* The pitch falls through a sentence, and rises on its stressed syllables. */
static void say_sentence(struct voice *voice)
{
    struct random *random = voice->random;
    size_t syllables = 5 + random_below(random, 6);
    for (size_t i = 0; i < syllables; i++) {
        bool is_stressed = random_below(random, 3) == 0, is_last = i + 1 == syllables;
        double pitch = (145 - 45 * (double)i / (double)syllables) * (is_stressed ? 1.25 : 1);
        double stress = is_stressed ? 1.3 : between(random, 0.7, 1);
        struct phone vowel = vowels[random_below(random, COUNT_OF(vowels))];
        say(voice, consonants[random_below(random, COUNT_OF(consonants))], pitch, 1);
        say(voice, vowel, pitch, stress);
        if (is_last)
            say(voice, vowel, 85, 0.6);
        else if (random_below(random, 4) == 0)
            keep_quiet(voice, 0.05);
    }
}

void talker_speak(struct sound sound, struct random *random)
{
    struct voice voice = {.sound = sound,
                          .random = random,
                          .formants = {500, 1500, 2500, 3500, 4500},
                          .pitch = 130,
                          .hiss_centre = 4000};
    while (voice.at < sound.count) {
        keep_quiet(&voice, between(random, 0.7, 1.2));
        say_sentence(&voice);
    }
}
