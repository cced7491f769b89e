/* For each frequency in turn, equal to SciPy's lfilter(*iirnotch(frequency, 30), x - x[0]) + x[0].
 */
#include "stream/dsp/notch.h"

#include <math.h>

#include "stream/dsp/biquads.h"

#define QUALITY 30 /* a notch's frequency over its width at -3 dB */

static struct stage_plan plan(const struct stage_settings *settings, enum role role)
{
    (void)role;
    return biquads_plan(settings->prefilters.notch_count > 0);
}

static void *create(struct arena *arena, const struct stage_settings *settings, size_t channels)
{
    const struct prefilters *prefilters = &settings->prefilters;
    struct biquad sections[MAX_NOTCHES];
    for (size_t i = 0; i < prefilters->notch_count; i++) {
        double angle = 2 * M_PI * prefilters->notches[i] / settings->rate;
        double gain = 1 / (1 + tan(angle / QUALITY / 2)), zeros = -2 * cos(angle);
        sections[i] = (struct biquad){gain, zeros, gain * zeros, 2 * gain - 1};
    }
    return biquads_create(arena, sections, prefilters->notch_count, OFFSET_KEPT, channels);
}

const struct stage_type notch_stage = {.plan = plan, .create = create, BIQUADS_STAGE};
