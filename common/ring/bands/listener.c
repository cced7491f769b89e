#include "ring/bands/listener.h"

#include <math.h>

#include "base/bounds.h"
#include "problem/bands/compression.h"
#include "ring/data/band_block.h"
#include "wire/spectrum_codec.h"

/* The depths of the covariances at which they are first used, and at which they replace a filter
 * that was restored: see `covariances_depth`. */
#define FIRST_DEPTH 1.2
#define REPLACING_DEPTH 2.5
#define LONGEST_ABSENCE_SECONDS 2

void listener_reset(struct listener *listener)
{
    *listener = (struct listener){.env = listener->env,
                                  .run = listener->run,
                                  .frames = listener->frames,
                                  .filter = listener->filter,
                                  .patterns = listener->patterns};
}

static size_t target_count(const struct listener *listener)
{
    return listener->env->config->nodes[listener->env->self].target_count;
}

void listener_begin(struct listener *listener)
{
    const struct settings *settings = &listener->run->settings;
    const struct stft *stft = &listener->frames->stft;
    struct arena *arena = listener->env->run_arena;
    size_t nodes = listener->env->config->node_count, directions = settings->bands.directions;
    bool writes = target_count(listener) > 0;
    listener->channels = listener->frames->retimer->channels;
    listener->each = writes ? directions : settings->bands.has_turns;
    listener->changed = arena_take(arena, nodes, sizeof *listener->changed);
    size_t signals = listener->channels + (nodes - 1) * listener->each;
    double frames_in_second = settings->rate / (double)stft->hop;
    listener->learner = learner_create(
        arena,
        (struct learner_settings){.signals = signals,
                                  .bands = stft->bands,
                                  .capacity = settings->batch / stft->hop + 1,
                                  .memory = settings->memory * frames_in_second,
                                  .longest_absence = LONGEST_ABSENCE_SECONDS * frames_in_second});
    listener->components = components_create(
        arena, signals, stft->bands, max_size(directions, writes ? ESTIMATOR_COMPONENTS : 0));
}

signal_set listener_signals_of(const struct listener *listener, size_t node)
{
    return signal_range(
        band_first_signal(listener->env->self, listener->channels, node, listener->each),
        listener->each);
}

static bool is_silence(const float complex *spectrum, size_t bands)
{
    size_t band = 0;
    while (band < bands && spectrum[band] == 0)
        band++;
    return band == bands;
}

static bool join_part(struct listener *listener, const struct band_part *part,
                      struct band_frame *joined)
{
    const struct environment *env = listener->env;
    size_t first = band_first_signal(env->self, listener->channels, part->node, listener->each);
    /* A daemon that has restarted in a frozen run sends only if it has its former filters. */
    if (part->changed != listener->changed[part->node] && !run_is_frozen(listener->run))
        listener_forget(listener, listener_signals_of(listener, part->node));
    listener->changed[part->node] = part->changed;
    for (size_t d = 0; d < min_size(part->signal_count, listener->each); d++) {
        struct spectra spectra = {NULL, listener->frames->count, listener->frames->stft.bands};
        spectra.values =
            arena_take_raw(env->scratch, spectra.frames * spectra.bands, sizeof *spectra.values);
        if (!spectra_decode(env->scratch,
                            (struct span){part->signals[d].bytes, part->signals[d].size}, spectra))
            return false;
        for (size_t t = 0; t < spectra.frames; t++) {
            joined[t].spectra[first + d] = spectra.values + t * spectra.bands;
            if (!is_silence(joined[t].spectra[first + d], spectra.bands))
                joined[t].present |= signal_range(first + d, 1);
        }
    }
    return true;
}

bool listener_join(struct listener *listener, struct band_parts parts, struct band_frame **joined,
                   size_t *culprit)
{
    const struct frames *frames = listener->frames;
    *joined = arena_copy(listener->env->scratch, frames->each, frames->count, sizeof **joined);
    for (const struct band_part *part = parts.list; part < parts.list + parts.count; part++) {
        *culprit = part->node;
        if (part->node != listener->env->self && !join_part(listener, part, *joined))
            return false;
    }
    return true;
}

void listener_hold(struct listener *listener, const struct band_frame *frame)
{
    if (!run_is_frozen(listener->run) && (frame->present & signal_range(0, listener->channels)))
        learner_hold(&listener->learner, frame);
}

void listener_forget(struct listener *listener, signal_set signals)
{
    learner_forget(&listener->learner, signals);
}

static bool is_deep_enough(const struct listener *listener)
{
    bool would_replace = listener->filter->was_restored && !listener->has_learned;
    const struct covariances *current = &listener->learner.current;
    return (current->members & signal_range(0, listener->channels)) &&
           covariances_depth(current) >= (would_replace ? REPLACING_DEPTH : FIRST_DEPTH);
}

/* A target whose channel is away is estimated on another of the node's, which is close by. */
static void set_targets(struct listener *listener)
{
    signal_set own = listener->components.solved_for & signal_range(0, listener->channels);
    for (size_t target = target_count(listener); target-- > 0;) {
        struct matrix weights =
            band_block_target(listener->filter->bands, target, target_count(listener));
        size_t channel = listener->filter->target_channels[target];
        if (listener->is_solved)
            listener->estimate = estimator_weights(
                &listener->components, &listener->learner.current,
                signal_is_in(own, channel) ? channel : (size_t)__builtin_ctzll(own), weights);
        if (!listener->is_solved || !matrix_is_finite(weights))
            weights_select(weights, channel);
    }
}

static void solve_for(struct listener *listener, signal_set signals)
{
    components_solve(&listener->components, listener->env->scratch, &listener->learner.current,
                     signals);
    listener->has_learned = listener->is_solved = true;
    set_targets(listener);
}

/* The talker's RMS on each channel, by Parseval's theorem. */
static void set_patterns(struct listener *listener)
{
    const struct covariances *current = &listener->learner.current;
    const struct stft *stft = &listener->frames->stft;
    struct matrix patterns = matrix_zeros(listener->env->scratch, listener->channels, 1);
    for (size_t c = 0; c < listener->channels; c++) {
        double power = 0;
        for (size_t band = 0; band < stft->bands && signal_is_in(current->members, c); band++)
            power += covariances_excess(current, band, c);
        AT(patterns, c, 0) = sqrt(power) / (double)stft->hop;
    }
    patterns_take(listener->patterns, SIDE_MAIN, patterns);
}

static void improve_filters(struct listener *listener, signal_set signals)
{
    struct arena *scratch = listener->env->scratch;
    struct band_block *block = &listener->filter->bands;
    struct matrix before = matrix_clone(scratch, block->written);
    size_t channels = listener->channels;
    solve_for(listener, signals);
    matrix_add(before, -1, block->written);
    listener->change = matrix_norm(before) / fmax(matrix_norm(block->written), 1e-300);
    if (block->sent.rows < channels * channels) /* or else it sends all that it has */
        compression_follow(block->sent, channels, scratch, &listener->components,
                           &listener->learner.current);
    if (!matrix_is_finite(block->sent))
        compression_start(block->sent, channels, signal_range(0, channels));
    set_patterns(listener);
}

void listener_learn(struct listener *listener, uint64_t first, const uint8_t *classes, size_t count,
                    bool may_adopt)
{
    struct learner *learner = &listener->learner;
    signal_set latest =
        learner->held_count > 0 ? learner->held[learner->held_count - 1].present : 0;
    if (!learner_learn(learner, first, classes, count))
        return;
    if (may_adopt && learner_trial_is_ripe(learner))
        learner_adopt_trial(learner);
    signal_set signals = learner->current.members & latest;
    if (is_deep_enough(listener) && (signals & signal_range(0, listener->channels)))
        improve_filters(listener, signals);
}

bool listener_suit(struct listener *listener, const struct band_frame *frame)
{
    signal_set own = signal_range(0, listener->channels);
    signal_set signals = frame->present & listener->learner.current.members;
    bool can_solve = is_deep_enough(listener) && (signals & own);
    if (!(frame->present & own))
        return false;
    if (can_solve && (!listener->is_solved || signals != listener->components.solved_for)) {
        solve_for(listener, signals);
    } else if (!can_solve && listener->is_solved) {
        listener->is_solved = false;
        set_targets(listener);
    }
    return true;
}
