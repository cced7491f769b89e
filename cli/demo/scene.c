#include "demo/scene.h"

#include <math.h>

#include "base/bounds.h"
#include "demo/noises.h"
#include "demo/talker.h"
#include "print/progress_bar.h"

#define CHANNELS (SCENE_DEVICES * SCENE_MICROPHONES)
#define RADIUS 0.04 /* metres, of the circle of a device's microphones */
/* Seconds of sound before and after the first device's recording, for those that start apart. */
#define MARGIN 0.3
#define OWN_NOISE 0.02 /* the peak of a microphone's own noise, over the talker's RMS */
#define PEAK 0.7       /* of the loudest recording, which leaves the output room below full scale */

/* In the order of the alphabet, so that a shell's wildcard names the first device first. */
const struct device scene_devices[SCENE_DEVICES] = {
    {"desk", {{1.5, 1.3, 0.8}}, 0, 0},
    {"lamp", {{3.4, 1.1, 1.5}}, 20, 0.12},
    {"shelf", {{3.6, 2.9, 1.2}}, -50, -0.08},
    {"sofa", {{1.6, 3.0, 0.7}}, 100, 0.2},
};

static const struct point mouth = {{2.4, 2.1, 1.5}};

static const struct {
    void (*make)(struct sound sound, struct random *random);
    struct point place;
} noises[] = {
    {noise_of_fan, {{0.5, 0.6, 1.1}}},
    {noise_of_street, {{4.7, 1.9, 1.4}}},
    {noise_of_tap, {{0.7, 3.5, 1.0}}},
};

static void place_microphones(struct point *microphones)
{
    for (size_t c = 0; c < CHANNELS; c++) {
        double angle = 2 * M_PI * (double)c / SCENE_MICROPHONES;
        microphones[c] = scene_devices[c / SCENE_MICROPHONES].centre;
        microphones[c].metres[0] += RADIUS * cos(angle);
        microphones[c].metres[1] += RADIUS * sin(angle);
    }
}

/* Samples what a microphone hears on its device's clock. */
static struct sound record(struct arena *arena, const struct sinc *sinc, struct sound heard,
                           const struct device *device)
{
    struct sound recording = sound_silence(arena, SCENE_SECONDS * SOUND_RATE);
    double first = (MARGIN + device->start) * SOUND_RATE, step = 1 / (1 + 1e-6 * device->ppm);
    for (size_t t = 0; t < recording.count; t++)
        recording.samples[t] = sinc_read(sinc, heard, first + step * (double)t);
    return recording;
}

static void set_level(struct scene *scene)
{
    double peak = 0;
    for (size_t k = 0; k < SCENE_DEVICES; k++)
        for (size_t m = 0; m < SCENE_MICROPHONES; m++)
            peak = fmax(peak, sound_peak(scene->recordings[k][m]));
    for (size_t k = 0; k < SCENE_DEVICES; k++)
        for (size_t m = 0; m < SCENE_MICROPHONES; m++)
            sound_scale(scene->recordings[k][m], PEAK / peak);
    sound_scale(scene->clean, PEAK / peak);
}

struct scene scene_make(struct arena *arena, uint64_t seed)
{
    struct arena scratch = {0};
    struct random random = {.seed = seed};
    struct progress_bar bar = {0};
    const struct sinc *sinc = sinc_create(&scratch);
    size_t length = (size_t)((SCENE_SECONDS + 2 * MARGIN) * SOUND_RATE);
    struct point microphones[CHANNELS];
    struct sound heard[CHANNELS], source = sound_silence(&scratch, length),
                                  talker = sound_silence(&scratch, length),
                                  clean = sound_silence(&scratch, length);
    place_microphones(microphones);
    for (size_t c = 0; c < CHANNELS; c++)
        heard[c] = sound_silence(&scratch, length);

    talker_speak(talker, &random);
    room_play(&scratch, sinc, talker, mouth, microphones, &clean, 1);
    for (size_t i = 0; i < COUNT_OF(noises); i++) {
        progress_bar_show(&bar, 0, "making up a room");
        noises[i].make(source, &random);
        room_play(&scratch, sinc, source, noises[i].place, microphones, heard, CHANNELS);
    }
    double level = sound_rms(heard[0]), gain = level / sound_rms(clean);
    sound_scale(talker, gain);
    sound_scale(clean, gain);
    room_play(&scratch, sinc, talker, mouth, microphones, heard, CHANNELS);

    struct scene scene = {.clean = record(arena, sinc, clean, &scene_devices[0])};
    for (size_t c = 0; c < CHANNELS; c++) {
        size_t k = c / SCENE_MICROPHONES;
        struct sound recording = record(arena, sinc, heard[c], &scene_devices[k]);
        noise_of_electronics(source, &random);
        sound_add(recording, OWN_NOISE * level, source);
        scene.recordings[k][c % SCENE_MICROPHONES] = recording;
    }
    set_level(&scene);
    progress_bar_clear(&bar);
    arena_free(&scratch);
    return scene;
}
