#include "ring/bands/synthesis.h"

#include <string.h>

#include "ring/data/band_block.h"

void synthesis_free(struct synthesis *synthesis)
{
    for (size_t target = 0; target < synthesis->target_count; target++)
        buffer_free(&synthesis->samples[target]);
}

void synthesis_reset(struct synthesis *synthesis)
{
    synthesis_free(synthesis);
    synthesis->target_count = 0;
}

void synthesis_begin(struct synthesis *synthesis)
{
    const struct environment *env = synthesis->env;
    const struct stft *stft = &synthesis->frames->stft;
    size_t count = synthesis->target_count = env->config->nodes[env->self].target_count;
    synthesis->adders = arena_take(env->run_arena, count, sizeof *synthesis->adders);
    synthesis->samples = arena_take(env->run_arena, count, sizeof *synthesis->samples);
    synthesis->enhanced = arena_take(env->run_arena, stft->bands, sizeof *synthesis->enhanced);
    for (size_t target = 0; target < count; target++)
        synthesis->adders[target] = overlap_add_create(env->run_arena, stft);
}

static void add_spectrum(struct synthesis *synthesis, size_t target, const float complex *spectrum,
                         int64_t start)
{
    const struct stft *stft = &synthesis->frames->stft;
    struct buffer *samples = &synthesis->samples[target];
    float *room = (float *)buffer_reserve(samples, stft->size * sizeof *room);
    samples->size += sizeof *room * overlap_add_frame(&synthesis->adders[target], stft,
                                                      stft_synthesise(stft, spectrum), start, room);
}

/* Frames may have been left out, or the node's clock may have been found to be further on. The
 * microphone then fills the samples in between, as far as the node still has them. */
static void bridge_gap(struct synthesis *synthesis, int64_t start, float complex *room)
{
    const struct stft *stft = &synthesis->frames->stft;
    int64_t half_hop = (int64_t)stft->hop / 2, oldest = synthesis->retimer->first;
    if (start - synthesis->adders->next <= half_hop)
        return;
    if (synthesis->adders->next + 2 * half_hop < oldest) {
        synthesis_flush(synthesis, 1);
        for (size_t target = 0; target < synthesis->target_count; target++)
            overlap_add_restart(&synthesis->adders[target], stft, start);
    }
    while (start - synthesis->adders->next > half_hop)
        for (size_t target = 0; target < synthesis->target_count; target++) {
            int64_t next = synthesis->adders[target].next;
            frames_analyse_one(synthesis->frames, next, synthesis->filter->target_channels[target],
                               room);
            add_spectrum(synthesis, target, room, next);
        }
}

void synthesis_add(struct synthesis *synthesis, const struct band_frame *frame, bool is_filtered)
{
    const struct stft *stft = &synthesis->frames->stft;
    struct frame_place place = retimer_place(synthesis->retimer, frame->number);
    float complex *spectrum =
        arena_take_raw(synthesis->env->scratch, stft->bands, sizeof *spectrum);
    size_t bytes = stft->bands * sizeof *spectrum;
    bridge_gap(synthesis, place.start, spectrum);
    for (size_t target = 0; target < synthesis->target_count; target++) {
        if (is_filtered)
            weights_apply(
                band_block_target(synthesis->filter->bands, target, synthesis->target_count), frame,
                spectrum);
        else
            memcpy(spectrum, frame->spectra[synthesis->filter->target_channels[target]], bytes);
        if (target == 0)
            memcpy(synthesis->enhanced, spectrum, bytes);
        stft_shift(stft, spectrum, -place.fraction);
        add_spectrum(synthesis, target, spectrum, place.start);
    }
}

/* The first frame begins before the input does, and the last ends after it. */
void synthesis_flush(struct synthesis *synthesis, size_t nodes)
{
    const struct environment *env = synthesis->env;
    const struct retimer *retimer = synthesis->retimer;
    for (size_t target = 0; target < synthesis->target_count; target++) {
        struct buffer *samples = &synthesis->samples[target];
        int64_t end = synthesis->adders[target].next;
        int64_t first = end - (int64_t)(samples->size / sizeof(float));
        int64_t from = first > 0 ? first : 0;
        end = retimer->has_ended && retimer_end(retimer) < end ? retimer_end(retimer) : end;
        samples->size = 0;
        if (from >= end)
            continue;
        struct samples rows = {.data = (float *)samples->data + (from - first),
                               .rows = (size_t)(end - from),
                               .cols = 1,
                               .precision = PRECISION_F32,
                               .stride = 1};
        struct output_block block = {
            .signal = SIGNAL_FUSED,
            .first_sample = (uint64_t)from,
            .rows = samples_clone(env->scratch, rows, synthesis->run->settings.precision),
            .nodes = nodes,
            .timing = synthesis->run->timing,
            .target = target};
        env->host.emit(env->host.context, &block);
    }
}
