#include "ring/bands/classifier.h"

#include <math.h>

void classifier_begin(struct classifier *classifier)
{
    const struct environment *env = classifier->env;
    const struct stft *stft = &classifier->listener->frames->stft;
    classifier->count = 0;
    classifier->next_frame = 0;
    classifier->capacity = classifier->listener->learner.settings.capacity;
    classifier->classes = arena_take(env->run_arena, classifier->capacity, 1);
    classifier->principal = arena_take(env->run_arena, stft->bands, sizeof(float complex));
    classifier->snr = arena_take(env->run_arena, stft->bands, sizeof(float));
    classifier->detector =
        config_node_with(env->config, ROLE_LABELS) == NO_NODE
            ? detector_create(env->run_arena, stft, classifier->run->settings.rate)
            : NULL;
}

static void detect(struct classifier *classifier, const struct band_frame *frame)
{
    const struct listener *listener = classifier->listener;
    const struct components *components = &listener->components;
    signal_set own = frame->present & signal_range(0, listener->channels);
    size_t channel = listener->filter->target_channels[0];
    if (own != 0 && !signal_is_in(own, channel))
        channel = (size_t)__builtin_ctzll(own);
    struct detector_frame heard = {frame->spectra[channel], classifier->synthesis->enhanced, NULL,
                                   NULL};
    if (listener->is_solved && own != 0) {
        components_apply_first(components, frame, classifier->principal);
        for (size_t band = 0; band < components->bands; band++)
            classifier->snr[band] = (float)fmax(components_value(components, 0, band) - 1, 0);
        heard.principal = classifier->principal;
        heard.snr = classifier->snr;
    }
    detector_add(classifier->detector, &heard);
}

void classifier_add(struct classifier *classifier, const struct band_frame *frame, uint8_t label)
{
    if (frame->number < classifier->next_frame) /* a new epoch has gone back */
        return;
    if (frame->number > classifier->next_frame || classifier->count == classifier->capacity)
        classifier->count = 0;
    classifier->next_frame = frame->number + 1;
    classifier->classes[classifier->count++] = label;
    if (classifier->detector)
        detect(classifier, frame);
}

struct labels classifier_take(struct classifier *classifier, uint64_t end)
{
    size_t count = classifier->count;
    if (classifier->next_frame != end || count == 0)
        return (struct labels){0};
    classifier->count = 0;
    if (classifier->detector)
        detector_classify(classifier->detector, count, classifier->classes);
    return labels_pack(classifier->env->scratch, classifier->classes, count);
}
