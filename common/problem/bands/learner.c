#include "problem/bands/learner.h"

#include <math.h>
#include <string.h>

/* Frames of each class for each signal: see `covariances_depth`. */
#define RIPE_DEPTH 2.5
#define LEAST_DEPTH 1.2
/* A trial that is not yet this deep starts again for a further signal, instead of making it wait.
 */
#define YOUNG_DEPTH 0.5

struct learner learner_create(struct arena *arena, struct learner_settings settings)
{
    return (struct learner){
        .settings = settings,
        .current = covariances_create(arena, settings.signals, settings.bands),
        .trial = covariances_create(arena, settings.signals, settings.bands),
        .held = arena_take(arena, settings.capacity, sizeof(struct band_frame)),
        .held_room = arena_take_raw(arena, settings.capacity * settings.signals * settings.bands,
                                    sizeof(float complex))};
}

void learner_hold(struct learner *learner, const struct band_frame *frame)
{
    const struct learner_settings *settings = &learner->settings;
    if (frame->number < learner->next_frame || frame->present == 0)
        return;
    if (learner->held_count == settings->capacity) /* their classes never came */
        learner->held_count = 0;
    struct band_frame *copy = &learner->held[learner->held_count];
    float complex *room =
        learner->held_room + learner->held_count++ * settings->signals * settings->bands;
    *copy = (struct band_frame){.number = frame->number, .present = frame->present};
    learner->next_frame = frame->number + 1;
    for (size_t i = 0; i < settings->signals; i++, room += settings->bands)
        if (signal_is_in(frame->present, i)) {
            copy->spectra[i] = memcpy(room, frame->spectra[i], settings->bands * sizeof *room);
            learner->last_seen[i] = frame->number;
        }
}

void learner_forget(struct learner *learner, signal_set signals)
{
    learner->current.members &= ~signals;
    learner->trial.members &= ~signals;
    if (!(learner->trial.members & ~learner->current.members))
        covariances_restart(&learner->trial, 0);
    for (size_t t = 0; t < learner->held_count; t++)
        learner->held[t].present &= ~signals;
}

static void follow_members(struct learner *learner)
{
    const struct band_frame *latest = &learner->held[learner->held_count - 1];
    signal_set gone = 0;
    for (size_t i = 0; i < learner->settings.signals; i++)
        if ((double)(latest->number - learner->last_seen[i]) > learner->settings.longest_absence)
            gone |= signal_range(i, 1);
    learner_forget(learner, gone);
    signal_set wanted = latest->present | learner->current.members;
    bool is_empty = learner->current.counts[IN_SPEECH] + learner->current.counts[IN_NOISE] == 0;
    if (learner->current.members == 0 || is_empty)
        covariances_restart(&learner->current, wanted);
    if ((wanted & ~(learner->current.members | learner->trial.members)) &&
        covariances_depth(&learner->trial) < YOUNG_DEPTH)
        covariances_restart(&learner->trial, wanted);
}

bool learner_learn(struct learner *learner, uint64_t first, const uint8_t *classes, size_t count)
{
    size_t skipped = 0, used = 0;
    if (learner->held_count == 0)
        return false;
    follow_members(learner);
    double fade =
        exp(-(double)(learner->next_frame - learner->faded_until) / learner->settings.memory);
    learner->faded_until = learner->next_frame;
    while (skipped < learner->held_count && learner->held[skipped].number < first)
        skipped++;
    /* Frames are added in runs of consecutive numbers, whose classes lie side by side. */
    for (size_t t = skipped; t < learner->held_count; t += used) {
        const struct band_frame *run = learner->held + t;
        size_t place = (size_t)(run->number - first);
        for (used = 0; t + used < learner->held_count && place + used < count &&
                       run[used].number == run->number + used;)
            used++;
        if (used == 0)
            break;
        covariances_add(&learner->current, fade, run, classes + place, used);
        covariances_add(&learner->trial, fade, run, classes + place, used);
        fade = 1;
    }
    learner->held_count = 0;
    return true;
}

bool learner_trial_is_ripe(const struct learner *learner)
{
    return covariances_depth(&learner->trial) >=
           fmin(RIPE_DEPTH, fmax(covariances_depth(&learner->current), LEAST_DEPTH));
}

void learner_adopt_trial(struct learner *learner)
{
    struct covariances former = learner->current;
    learner->current = learner->trial;
    learner->trial = former;
    covariances_restart(&learner->trial, 0);
}
