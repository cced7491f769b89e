/* Finds from the signals alone how another node's clock lies against a reference microphone's:
 * first the offset between their starts, and then the drift. The offset includes the difference in
 * the time that the strongest sound takes to reach the two. */
#pragma once

#include <stdint.h>

#include "math/stft.h"
#include "stream/dsp/clock_line.h"

/* Seconds. The largest offset that is sure to be found, either way. */
#define BLIND_CLOCK_REACH 0.75

/* What the other node is to do, from its next frame on. */
struct blind_estimate {
    struct clock_line line;
    /* The line is good enough for filters to be learned across the two nodes. While this stays set,
     * each line goes on from the one before without a jump. */
    bool is_locked;
};

struct blind_clock;

/* The transform must outlive the clock, which uses its plans but not its `samples`. The clock never
 * locks if frames are only a few milliseconds long, or the rate is below about 400 Hz. */
struct blind_clock *blind_clock_create(struct arena *arena, const struct stft *stft, double rate);
/* Forgets all, and goes on from the line that the node is applying. */
void blind_clock_reset(struct blind_clock *clock, struct clock_line line);
/* Takes one frame of the run, whose centre is at sample `frame` * hop: the reference's spectrum,
 * and that of the other node, which took it at a shift of `shift` samples. Frames come in rising
 * order, and some may be missing. */
void blind_clock_add(struct blind_clock *clock, uint64_t frame, const float complex *reference,
                     const float complex *other, double shift);
/* Called at the end of each batch, which may have any number of frames. */
struct blind_estimate blind_clock_estimate(struct blind_clock *clock);
