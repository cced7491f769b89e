#include "math/stft.h"

#include <assert.h>
#include <kiss_fftr.h>
#include <math.h>

bool stft_takes(size_t size)
{
    return size >= SHORTEST_FRAME && size <= LONGEST_FRAME && (size & (size - 1)) == 0;
}

static kiss_fftr_cfg plan(struct arena *arena, size_t size, bool inverse)
{
    size_t bytes = 0;
    kiss_fftr_alloc((int)size, inverse, NULL, &bytes);
    return kiss_fftr_alloc((int)size, inverse, arena_take(arena, bytes, 1), &bytes);
}

struct stft stft_create(struct arena *arena, size_t size)
{
    assert(stft_takes(size));
    struct stft stft = {.size = size,
                        .hop = size / 2,
                        .bands = size / 2 + 1,
                        .window = arena_take(arena, size, sizeof(float)),
                        .samples = arena_take(arena, size, sizeof(float)),
                        .forward = plan(arena, size, false),
                        .inverse = plan(arena, size, true)};
    for (size_t t = 0; t < size; t++)
        stft.window[t] = (float)sin(M_PI * ((double)t + 0.5) / (double)size);
    return stft;
}

void stft_analyse(const struct stft *stft, const float *samples, size_t stride,
                  float complex *spectrum)
{
    for (size_t t = 0; t < stft->size; t++)
        stft->samples[t] = samples[t * stride] * stft->window[t];
    kiss_fftr(stft->forward, stft->samples, (kiss_fft_cpx *)spectrum);
}

const float *stft_synthesise(const struct stft *stft, const float complex *spectrum)
{
    float scale = 1 / (float)stft->size;
    kiss_fftri(stft->inverse, (const kiss_fft_cpx *)spectrum, stft->samples);
    for (size_t t = 0; t < stft->size; t++)
        stft->samples[t] *= scale * stft->window[t];
    return stft->samples;
}

void stft_shift(const struct stft *stft, float complex *spectrum, double samples)
{
    double angle = 2 * M_PI * samples / (double)stft->size;
    double step_re = cos(angle), step_im = sin(angle), re = 1, im = 0;
    for (size_t band = 0; band < stft->bands && samples != 0; band++) {
        spectrum[band] = complex_product(spectrum[band], __builtin_complex((float)re, (float)im));
        double next = re * step_re - im * step_im;
        im = re * step_im + im * step_re;
        re = next;
    }
}
