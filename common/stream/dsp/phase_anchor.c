/* The errors of an estimated slope add up, so an alignment that followed it alone would wander away
 * from what a frozen filter has learned. The anchor is a cross-spectrum that is summed over
 * minutes, and each block's delay against it gives the error. Blocks are added with that error
 * taken out, so the anchor learns new sounds without following the wander.
 *
 * When a stream loses samples, the whole pattern of the room turns up at another delay. A sound
 * from a new place has other echoes, and so fits at no delay nearly as well. */
#include "stream/dsp/phase_anchor.h"

#include <math.h>

#define PATTERN_SECONDS 300.0 /* of coherent sound, in which the pattern fades by 1/e */
#define MEAN_SECONDS 5.0      /* over which the error and the usual score are averaged */
#define GATE_SECONDS 0.25e-3  /* around the error, in which a block's delay is looked for */
/* A sound that does not fit is learned only after this long. That leaves time to find out that it
 * is the old sound after a jump. */
#define STRANGE_SECONDS 10.0

/* A smaller jump leaves the signals coherent, and is what a change of talker can look like. */
#define LEAST_JUMP_SECONDS 15e-3
#define JUMP_SCORE_SHARE 0.5 /* of the usual score */
#define JUMP_BLOCKS 4

struct phase_anchor phase_anchor_create(struct arena *arena, size_t bands, double rate,
                                        double block_seconds)
{
    return (struct phase_anchor){.rate = rate,
                                 .block_seconds = block_seconds,
                                 .pattern = arena_take(arena, bands, sizeof(float complex))};
}

void phase_anchor_reset(struct phase_anchor *anchor)
{
    *anchor = (struct phase_anchor){
        .rate = anchor->rate, .block_seconds = anchor->block_seconds, .pattern = anchor->pattern};
}

static void learn(struct phase_anchor *anchor, struct delay_meter *meter,
                  const float complex *cross)
{
    double kept = anchor->has_pattern ? exp(-anchor->block_seconds / PATTERN_SECONDS) : 0;
    delay_meter_learn(meter, anchor->pattern, kept, cross, anchor->error);
    anchor->has_pattern = true;
}

static void take_delay(struct phase_anchor *anchor, struct delay delay)
{
    double step = 1 - exp(-anchor->block_seconds / MEAN_SECONDS);
    anchor->error += step * (delay.samples - anchor->error);
    anchor->usual_score +=
        (anchor->usual_score > 0 ? step : 1) * (delay.score - anchor->usual_score);
    anchor->strange_seconds = 0;
    anchor->far_blocks = 0;
}

static bool has_jumped(struct phase_anchor *anchor, struct delay_meter *meter)
{
    struct delay far = delay_meter_peak(meter, 0, INFINITY);
    if (far.score < fmax(DELAY_MATCH_SCORE, JUMP_SCORE_SHARE * anchor->usual_score) ||
        fabs(far.samples) < LEAST_JUMP_SECONDS * anchor->rate)
        return false;
    bool is_same = fabs(far.samples - anchor->far_delay) < GATE_SECONDS * anchor->rate;
    anchor->far_blocks = is_same ? anchor->far_blocks + 1 : 1;
    anchor->far_delay = far.samples;
    return anchor->far_blocks >= JUMP_BLOCKS;
}

enum anchor_fit phase_anchor_add(struct phase_anchor *anchor, struct delay_meter *meter,
                                 const float complex *cross, bool is_coherent)
{
    if (!anchor->has_pattern) {
        if (is_coherent)
            learn(anchor, meter, cross);
        return ANCHOR_UNSURE;
    }
    delay_meter_compare(meter, anchor->pattern, cross);
    struct delay delay = delay_meter_peak(meter, anchor->error, GATE_SECONDS * anchor->rate);
    if (delay.score >= DELAY_MATCH_SCORE) {
        take_delay(anchor, delay);
        learn(anchor, meter, cross);
        return ANCHOR_HOLDS;
    }
    if (has_jumped(anchor, meter))
        return ANCHOR_JUMPED;
    if (is_coherent) {
        anchor->strange_seconds += anchor->block_seconds;
        if (anchor->strange_seconds > STRANGE_SECONDS)
            learn(anchor, meter, cross);
    }
    return ANCHOR_UNSURE;
}
