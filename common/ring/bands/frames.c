#include "ring/bands/frames.h"

#include "problem/bands/detector.h"

/* A frame that lacks more than one in so many rows would not fit the other nodes' frames. */
#define MISSING_SHARE 8
#define DEAD_SECONDS 1

void frames_reset(struct frames *frames)
{
    *frames = (struct frames){.env = frames->env,
                              .run = frames->run,
                              .cursor = frames->cursor,
                              .retimer = frames->retimer,
                              .arena = frames->arena};
}

void frames_free(struct frames *frames)
{
    arena_free(&frames->arena);
}

void frames_begin(struct frames *frames)
{
    frames->stft = stft_create(frames->env->run_arena, frames->run->settings.bands.frame);
}

struct frame_range frames_of_step(const struct cursor *cursor)
{
    uint64_t hop = cursor->run->settings.bands.frame / 2, first = cursor_first_sample(cursor);
    return (struct frame_range){first / hop,
                                (size_t)((first + cursor->step.rows) / hop - first / hop)};
}

static size_t count_rows(const struct frames *frames, const float *column, float value)
{
    size_t count = 0, stride = retimer_columns(frames->retimer);
    for (size_t t = 0; t < frames->stft.size; t++)
        count += column[t * stride] == value;
    return count;
}

static bool is_flat(const struct frames *frames, const float *column)
{
    size_t t = 1, stride = retimer_columns(frames->retimer);
    while (t < frames->stft.size && column[t * stride] == column[0])
        t++;
    return t == frames->stft.size;
}

/* A little speech among the noise would teach the filter to cancel it. */
static enum frame_class class_of(const struct frames *frames, const float *labels)
{
    if (count_rows(frames, labels, FRAME_NOISE) == frames->stft.size)
        return FRAME_NOISE;
    return 2 * count_rows(frames, labels, FRAME_SPEECH) > frames->stft.size ? FRAME_SPEECH
                                                                            : FRAME_UNSURE;
}

/* Silence on all channels says nothing about any one of them. */
static void judge_channels(struct frames *frames, const struct band_frame *frame)
{
    if (frame->number < frames->next_frame || frame->present == 0)
        return;
    frames->next_frame = frame->number + 1;
    frames->dead = 0;
    for (size_t c = 0; c < frames->retimer->channels; c++) {
        uint64_t *flat = &frames->flat_frames[c];
        *flat = signal_is_in(frame->present, c) ? 0 : *flat + 1;
        if ((double)(*flat * frames->stft.hop) > DEAD_SECONDS * frames->run->settings.rate)
            frames->dead |= signal_range(c, 1);
    }
}

static void analyse_frame(struct frames *frames, float *rows, struct band_frame *frame)
{
    const struct stft *stft = &frames->stft;
    struct frame_place place = retimer_place(frames->retimer, frame->number);
    size_t channels = frames->retimer->channels;
    retimer_copy_frame(frames->retimer, place.start, rows);
    bool is_whole = MISSING_SHARE * count_rows(frames, rows + channels + 1, 1) <= stft->size;
    for (size_t c = 0; c < channels; c++) {
        float complex *spectrum = arena_take_raw(&frames->arena, stft->bands, sizeof *spectrum);
        stft_analyse(stft, rows + c, retimer_columns(frames->retimer), spectrum);
        stft_shift(stft, spectrum, place.fraction);
        frame->spectra[c] = spectrum;
        frame->present |= is_whole && !is_flat(frames, rows + c) ? signal_range(c, 1) : 0;
    }
    judge_channels(frames, frame);
}

static float *room_for_rows(const struct frames *frames, struct arena *arena)
{
    return arena_take_raw(arena, frames->stft.size * retimer_columns(frames->retimer),
                          sizeof(float));
}

void frames_analyse(struct frames *frames)
{
    struct frame_range range = frames_of_step(frames->cursor);
    arena_reset(&frames->arena);
    float *rows = room_for_rows(frames, &frames->arena);
    frames->stamp = frames->cursor->stamp;
    frames->count = range.count;
    frames->each = arena_take(&frames->arena, range.count, sizeof *frames->each);
    frames->classes = arena_take(&frames->arena, range.count, 1);
    for (size_t t = 0; t < range.count; t++) {
        frames->each[t].number = range.first + t;
        analyse_frame(frames, rows, &frames->each[t]);
        frames->classes[t] = (uint8_t)class_of(frames, rows + frames->retimer->channels);
    }
}

bool frames_are_present(const struct frames *frames)
{
    struct stamp now = frames->cursor->stamp;
    return frames->count > 0 && frames->stamp.epoch == now.epoch && frames->stamp.step == now.step;
}

void frames_analyse_one(const struct frames *frames, int64_t start, size_t channel,
                        float complex *spectrum)
{
    struct arena_mark mark = arena_mark(frames->env->scratch);
    float *rows = room_for_rows(frames, frames->env->scratch);
    retimer_copy_frame(frames->retimer, start, rows);
    stft_analyse(&frames->stft, rows + channel, retimer_columns(frames->retimer), spectrum);
    arena_rewind(frames->env->scratch, mark);
}
