#include "demo/sound.h"

#include <assert.h>
#include <math.h>
#include <string.h>

#include "init/new_file.h"
#include "math/samples.h"
#include "stream/input/batcher.h"

struct sound sound_silence(struct arena *arena, size_t count)
{
    return (struct sound){arena_take(arena, count, sizeof(float)), count};
}

static double dot(struct sound a, struct sound b, size_t first)
{
    double sum = 0;
    assert(a.count == b.count);
    for (size_t t = first; t < a.count; t++)
        sum += (double)a.samples[t] * b.samples[t];
    return sum;
}

double sound_rms(struct sound sound)
{
    return sqrt(dot(sound, sound, 0) / (double)sound.count);
}

double sound_peak(struct sound sound)
{
    float peak = 0;
    for (size_t t = 0; t < sound.count; t++)
        peak = fabsf(sound.samples[t]) > peak ? fabsf(sound.samples[t]) : peak;
    return peak;
}

void sound_scale(struct sound sound, double factor)
{
    for (size_t t = 0; t < sound.count; t++)
        sound.samples[t] *= (float)factor;
}

void sound_add(struct sound to, double factor, struct sound from)
{
    assert(from.count >= to.count);
    for (size_t t = 0; t < to.count; t++)
        to.samples[t] += (float)factor * from.samples[t];
}

double sound_si_sdr(struct sound estimate, struct sound target, size_t first)
{
    double common = dot(estimate, target, first);
    double wanted = common * common / dot(target, target, first);
    return 10 * log10(wanted / (dot(estimate, estimate, first) - wanted));
}

/* Appends the tag, which may be empty, and then `size` bytes of the value, little-endian. */
static void put(struct buffer *to, const char *tag, uint64_t value, size_t size)
{
    buffer_append(to, tag, strlen(tag));
    buffer_append(to, &value, size);
}

/* The daemons write WAV files of floats. Recorders give 16 bits, and the traffic is counted against
 * the bytes of the input, so the demo writes its own. */
enum status sound_write(const char *path, const struct sound *channels, size_t width,
                        struct error *error)
{
    size_t row_bytes = width * sizeof(int16_t), data = channels[0].count * row_bytes;
    struct buffer file = {0};
    put(&file, "RIFF", 36 + data, 4);
    put(&file, "WAVEfmt ", 16, 4);
    put(&file, "", 1, 2); /* integers */
    put(&file, "", width, 2);
    put(&file, "", SOUND_RATE, 4);
    put(&file, "", SOUND_RATE * row_bytes, 4);
    put(&file, "", row_bytes, 2);
    put(&file, "", 16, 2); /* bits in a sample */
    put(&file, "data", data, 4);
    for (size_t t = 0; t < channels[0].count; t++)
        for (size_t c = 0; c < width; c++)
            buffer_append(&file, &(int16_t){(int16_t)lrintf(INT16_MAX * channels[c].samples[t])},
                          sizeof(int16_t));
    enum status status = new_file_write(path, buffer_span(&file), error);
    buffer_free(&file);
    return status;
}

enum status sound_read(const char *path, struct sound sound, struct error *error)
{
    struct stream_spec specs[ROLE_COUNT] = {{.path = path}};
    struct batcher *batcher;
    const struct input_shape *shape;
    struct batch batch = {0};
    TRY(batcher_open(specs, (struct batcher_options){.node = "demo", .batch = sound.count},
                     &batcher, error));
    enum status status = batcher_await_shape(batcher, &shape, error);
    if (status == STATUS_OK) {
        batcher_begin(batcher, shape->timing);
        batcher_await_batch(batcher, &batch);
        if (batch.rows < sound.count)
            status =
                failure(error, "%s has only %zu of %zu samples", path, batch.rows, sound.count);
    }
    for (size_t t = 0; t < batch.rows; t++)
        sound.samples[t] = (float)samples_get(batch.streams[ROLE_INPUT], t, 0);
    batch_free(&batch);
    batcher_close(batcher);
    return status;
}
