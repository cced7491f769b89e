#include "ring/core/retry.h"

/* The pause grows from one timeout to 2^this many. A run that lasts that long ends the series. */
#define MOST_DOUBLINGS 6

/* A recording that has failed part of the way through would fail there again. */
bool retry_is_waiting(const struct retry *retry)
{
    const struct run *run = retry->run;
    if (!retry->is_armed || run->id == 0)
        return retry->is_armed && run->join_failure.text[0] != '\0';
    return run->state == RUN_FAILED && run_is_automatic(run) &&
           (!run->policy.waits_for_input || retry->cursor->token.progress.iteration == 0);
}

static uint64_t pause_ticks(const struct retry *retry)
{
    return TICKS_IN_TIMEOUT << (retry->failures < MOST_DOUBLINGS ? retry->failures
                                                                 : MOST_DOUBLINGS);
}

double retry_seconds_left(const struct retry *retry)
{
    return (double)(pause_ticks(retry) - retry->ticks) * retry->run->settings.timeout /
           TICKS_IN_TIMEOUT;
}

uint64_t retry_tick(struct retry *retry)
{
    const struct run *run = retry->run;
    if (!retry_is_waiting(retry)) {
        retry->failures += retry->ticks > 0; /* another node was first */
        retry->failures = run->ticks > TICKS_IN_TIMEOUT << MOST_DOUBLINGS ? 0 : retry->failures;
        retry->ticks = 0;
        return 0;
    }
    if (++retry->ticks < pause_ticks(retry))
        return 0;
    retry->ticks = 0;
    retry->failures++;
    return run->id + 1;
}
