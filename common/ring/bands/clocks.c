#include "ring/bands/clocks.h"

void clocks_begin(struct clocks *clocks)
{
    const struct environment *env = clocks->env;
    clocks->of = arena_take(env->run_arena, env->config->node_count, sizeof *clocks->of);
}

void clocks_forget(struct clocks *clocks)
{
    for (size_t node = 0; node < clocks->env->config->node_count; node++)
        clocks->of[node].is_known = false;
}

static void start_afresh(struct clocks *clocks, const struct band_part *part)
{
    struct followed_clock *clock = &clocks->of[part->node];
    if (!clock->finder)
        clock->finder = blind_clock_create(clocks->env->run_arena, &clocks->listener->frames->stft,
                                           clocks->run->settings.rate);
    blind_clock_reset(clock->finder, part->clock.line);
    *clock =
        (struct followed_clock){.finder = clock->finder, .is_known = true, .began = part->began};
}

bool clocks_add(struct clocks *clocks, const struct band_part *part,
                const struct band_frame *joined)
{
    const struct listener *listener = clocks->listener;
    const struct frames *frames = listener->frames;
    struct followed_clock *clock = &clocks->of[part->node];
    if (!clocks->run->settings.blind)
        return true;
    if (!clock->is_known || clock->began != part->began)
        start_afresh(clocks, part);
    size_t signal = (size_t)__builtin_ctzll(listener_signals_of(listener, part->node));
    for (const struct band_frame *frame = joined; frame < joined + frames->count; frame++) {
        signal_set own = frame->present & signal_range(0, listener->channels) & ~frames->dead;
        if (own == 0 || !signal_is_in(frame->present, signal) || frame->number < clock->next_frame)
            continue;
        clock->next_frame = frame->number + 1;
        blind_clock_add(
            clock->finder, frame->number, frame->spectra[__builtin_ctzll(own)],
            frame->spectra[signal],
            clock_line_shift(part->clock.line, (double)(frame->number * frames->stft.hop)));
    }
    return clock->is_locked && !part->clock.is_searching;
}

void clocks_direct(struct clocks *clocks, struct directive *directive)
{
    struct followed_clock *clock = &clocks->of[directive->node];
    if (!clock->is_known)
        return;
    struct blind_estimate estimate = blind_clock_estimate(clock->finder);
    clock->is_locked = estimate.is_locked;
    directive->has_clock = true;
    directive->clock = (struct band_clock){estimate.line, !estimate.is_locked};
}
