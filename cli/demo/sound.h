/* One channel of sound at the speech demo's rate, and WAV files of such channels. */
#pragma once

#include "base/arena.h"
#include "base/error.h"

#define SOUND_RATE 16000 /* samples a second */

struct sound {
    float *samples; /* full scale is 1 */
    size_t count;
};

struct sound sound_silence(struct arena *arena, size_t count);
double sound_rms(struct sound sound);
double sound_peak(struct sound sound);
void sound_scale(struct sound sound, double factor);
/* to += factor * from, over the length of `to` */
void sound_add(struct sound to, double factor, struct sound from);

/* The scale-invariant signal-to-distortion ratio in dB, over the samples from `first` on (Le Roux
 * and others, "SDR: half-baked or well done?", ICASSP 2019). */
double sound_si_sdr(struct sound estimate, struct sound target, size_t first);

/* Writes channels of one length, none above full scale, to a new 16-bit WAV file. */
enum status sound_write(const char *path, const struct sound *channels, size_t width,
                        struct error *error);
/* Fills `sound` with the start of a file's first channel. Fails if the file is shorter. */
enum status sound_read(const char *path, struct sound sound, struct error *error);
