/* A clock that keeps the line it is given, and never locks. */
#include "stream/dsp/blind_clock.h"

struct blind_clock {
    struct clock_line line;
};

struct blind_clock *blind_clock_create(struct arena *arena, const struct stft *stft, double rate)
{
    (void)stft, (void)rate;
    return arena_take(arena, 1, sizeof(struct blind_clock));
}

void blind_clock_reset(struct blind_clock *clock, struct clock_line line)
{
    clock->line = line;
}

void blind_clock_add(struct blind_clock *clock, uint64_t frame, const float complex *reference,
                     const float complex *other, double shift)
{
    (void)clock, (void)frame, (void)reference, (void)other, (void)shift;
}

struct blind_estimate blind_clock_estimate(struct blind_clock *clock)
{
    return (struct blind_estimate){.line = clock->line};
}
