/* Classes a frame by the output's energy from 100 to 1,000 Hz, against the least and the most that
 * this energy has been, after smoothing, in the last few seconds. */
#include "problem/bands/detector.h"

#include <math.h>

#define LOWEST_HZ 100.0
#define HIGHEST_HZ 1000.0
#define HISTORY_SECONDS 6.0
#define SMOOTHING_SECONDS 0.18
#define MOST_FRAMES 4096

struct detector {
    size_t first_band, end_band;
    size_t history, added; /* frames that are compared, and frames so far */
    double keep;           /* the part of the smoothed energy that outlasts a frame */
    double smoothed[MOST_FRAMES];
    uint8_t classes[MOST_FRAMES];
};

struct detector *detector_create(struct arena *arena, const struct stft *stft, double rate)
{
    struct detector *detector = arena_take(arena, 1, sizeof *detector);
    double per_hz = (double)stft->size / rate, seconds = (double)stft->hop / rate;
    detector->first_band = (size_t)fmin(LOWEST_HZ * per_hz, (double)stft->hop / 8);
    detector->end_band = (size_t)fmin(HIGHEST_HZ * per_hz + 1, (double)stft->bands);
    detector->history = (size_t)fmin(HISTORY_SECONDS / seconds + 2, MOST_FRAMES);
    detector->keep = exp(-seconds / SMOOTHING_SECONDS);
    return detector;
}

void detector_add(struct detector *detector, const struct detector_frame *frame)
{
    double energy = 1e-30, least = INFINITY, most = 0;
    for (size_t band = detector->first_band; band < detector->end_band; band++)
        energy += complex_power(frame->enhanced[band]);
    size_t now = detector->added++;
    double last = now ? detector->smoothed[(now - 1) % MOST_FRAMES] : energy;
    detector->smoothed[now % MOST_FRAMES] = energy + detector->keep * (last - energy);
    for (size_t age = 0; age < detector->history && age <= now; age++) {
        least = fmin(least, detector->smoothed[(now - age) % MOST_FRAMES]);
        most = fmax(most, detector->smoothed[(now - age) % MOST_FRAMES]);
    }
    double level = 10 * log10(energy / least), span = 10 * log10(most / least);
    detector->classes[now % MOST_FRAMES] = level > fmax(4, 0.5 * span)   ? FRAME_SPEECH
                                           : level < fmax(2, 0.3 * span) ? FRAME_NOISE
                                                                         : FRAME_UNSURE;
}

void detector_classify(struct detector *detector, size_t count, uint8_t *classes)
{
    for (size_t i = 0; i < count; i++)
        classes[i] = detector->classes[(detector->added - count + i) % MOST_FRAMES];
}
