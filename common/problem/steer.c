#include "problem/steer.h"

#include <math.h>

#define FIRST_SLIDE 0.7
#define FASTEST_SLIDE 1.4
/* On a stream the weight never rests, so that a loud moment does not leave it high. */
#define SLOWEST_SLIDE 0.1
#define PROBE_BELOW 0.2

#define ROUNDS_TO_PROBE 12 /* that a batch must last */
#define MAX_REVERSALS 10
#define SETTLED_SHARE 0.1 /* of the stationarity's peak */

struct steer steer_begin(size_t keep)
{
    return keep > 0 ? (struct steer){.phase = STEER_SLIDING, .pace = FIRST_SLIDE}
                    : (struct steer){0};
}

double steer_precision(struct steer steer)
{
    if (steer.phase == STEER_SLIDING)
        return fmin(steer.pace / 2, 0.1);
    return steer.phase == STEER_FINAL ? 1e-3 : 0;
}

static double slide(struct steer *steer, struct steer_turn turn)
{
    double nodes = (double)turn.node_count;
    if (turn.weight > steer->weight && turn.round > turn.node_count &&
        turn.reuse >= ROUNDS_TO_PROBE * turn.node_count && steer->pace / 2 < PROBE_BELOW) {
        *steer = (struct steer){.phase = STEER_PROBING};
        return 1;
    }
    steer->pace = turn.weight > steer->weight
                      ? fmax(steer->pace / 2, SLOWEST_SLIDE)
                      : fmin(steer->pace * pow(1.6, 1 / nodes), FASTEST_SLIDE);
    return exp(-steer->pace / nodes);
}

static double probe(struct steer *steer, struct steer_turn turn)
{
    steer->peak = fmax(steer->peak, turn.stationarity);
    bool settled = turn.stationarity <= SETTLED_SHARE * steer->peak + 1e-7 ||
                   steer->waited >= turn.reuse / ROUNDS_TO_PROBE;
    if (++steer->waited <= turn.node_count || !settled || turn.kept == turn.keep)
        return 1;
    double direction = turn.kept > turn.keep ? 1 : -1;
    bool reverses = direction * steer->pace < 0;
    if (reverses && ++steer->reversals >= MAX_REVERSALS && direction < 0) {
        steer->phase = STEER_FINAL;
        return 1;
    }
    double size = steer->pace == 0 ? PROBE_BELOW / 2 : fabs(steer->pace) * (reverses ? 0.4 : 1.3);
    steer->pace = direction * fmin(size, FASTEST_SLIDE);
    steer->peak = 0;
    steer->waited = 0;
    return exp(steer->pace);
}

static double factor_after(struct steer *steer, struct steer_turn turn)
{
    uint64_t left = turn.reuse - turn.round;
    if (left < turn.reuse / 4 && turn.reuse >= 3 * turn.node_count)
        steer->phase = STEER_FINAL; /* leaves time to converge */
    if (steer->phase == STEER_SLIDING)
        return slide(steer, turn);
    return steer->phase == STEER_PROBING ? probe(steer, turn) : 1;
}

void steer_next(struct steer *steer, struct steer_turn turn)
{
    double factor = factor_after(steer, turn);
    steer->weight = turn.weight * factor;
}

void steer_new_batch(struct steer *steer)
{
    if (steer->phase > STEER_SLIDING)
        *steer =
            (struct steer){.phase = STEER_SLIDING, .pace = SLOWEST_SLIDE, .weight = steer->weight};
}

bool steer_has_settled(struct steer steer, size_t kept, size_t keep)
{
    return steer.phase == STEER_PROBING ? kept == keep : steer.phase != STEER_SLIDING;
}
