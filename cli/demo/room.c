/* The image method (Allen and Berkley, JASA 1979): each echo is the sound of a mirror image of the
 * source, weakened by its distance and by every wall on its way. The sound is convolved with those
 * echoes by overlap-add. */
#include "demo/room.h"

#include <kiss_fftr.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/bounds.h"
#include "math/stft.h"

#define SPEED_OF_SOUND 343.0 /* m/s */
#define REFLECTION 0.75      /* the share of the amplitude that a wall gives back */
#define RESPONSE 3200        /* samples of echo that are kept */
#define FFT_SIZE 16384
#define BINS (FFT_SIZE / 2 + 1)
#define BLOCK (FFT_SIZE - RESPONSE) /* samples whose echoes still fit in one transform */
#define MOST_BOUNCES 24             /* after which an echo has lost 60 dB to the walls alone */

static const struct point far_corner = {{5, 4, 2.6}};

/* How far the microphone is from an image, along one axis. The image lies `bounces` rooms away, and
 * every other room is mirrored. */
static double apart(struct point source, struct point microphone, size_t axis, int bounces)
{
    double size = far_corner.metres[axis], inside = source.metres[axis];
    return bounces * size + (bounces % 2 != 0 ? size - inside : inside) - microphone.metres[axis];
}

static void add_echoes(const struct sinc *sinc, struct point source, struct point microphone,
                       struct sound response)
{
    for (int i = -MOST_BOUNCES; i <= MOST_BOUNCES; i++) {
        for (int across = MOST_BOUNCES - abs(i), j = -across; j <= across; j++) {
            for (int up = across - abs(j), k = -up; k <= up; k++) {
                double x = apart(source, microphone, 0, i), y = apart(source, microphone, 1, j),
                       z = apart(source, microphone, 2, k), metres = sqrt(x * x + y * y + z * z);
                /* Every echo is late by the same few samples, to leave room for the sinc. */
                double place = SINC_TAPS + metres / SPEED_OF_SOUND * SOUND_RATE;
                if (place < RESPONSE - SINC_TAPS)
                    sinc_add_impulse(sinc, response, place,
                                     pow(REFLECTION, abs(i) + abs(j) + abs(k)) / metres);
            }
        }
    }
}

static kiss_fftr_cfg plan(struct arena *arena, bool inverse)
{
    size_t bytes = 0;
    kiss_fftr_alloc(FFT_SIZE, inverse, NULL, &bytes);
    return kiss_fftr_alloc(FFT_SIZE, inverse, arena_take(arena, bytes, 1), &bytes);
}

void room_play(struct arena *arena, const struct sinc *sinc, struct sound sound,
               struct point source, const struct point *microphones, struct sound *heard,
               size_t count)
{
    struct arena_mark mark = arena_mark(arena);
    kiss_fftr_cfg forward = plan(arena, false), inverse = plan(arena, true);
    struct sound frame = sound_silence(arena, FFT_SIZE);
    float complex *responses = arena_take(arena, count * BINS, sizeof *responses),
                  *spectrum = arena_take(arena, BINS, sizeof *spectrum),
                  *product = arena_take(arena, BINS, sizeof *product);
    for (size_t m = 0; m < count; m++) {
        memset(frame.samples, 0, FFT_SIZE * sizeof(float));
        add_echoes(sinc, source, microphones[m], frame);
        kiss_fftr(forward, frame.samples, (kiss_fft_cpx *)(responses + m * BINS));
    }
    for (size_t first = 0; first < sound.count; first += BLOCK) {
        size_t left = sound.count - first;
        memset(frame.samples, 0, FFT_SIZE * sizeof(float));
        memcpy(frame.samples, sound.samples + first, min_size(BLOCK, left) * sizeof(float));
        kiss_fftr(forward, frame.samples, (kiss_fft_cpx *)spectrum);
        for (size_t m = 0; m < count; m++) {
            for (size_t bin = 0; bin < BINS; bin++)
                product[bin] = complex_product(spectrum[bin], responses[m * BINS + bin]);
            kiss_fftri(inverse, (const kiss_fft_cpx *)product, frame.samples);
            sound_add((struct sound){heard[m].samples + first, min_size(FFT_SIZE, left)},
                      1.0 / FFT_SIZE, frame);
        }
    }
    arena_rewind(arena, mark);
}
