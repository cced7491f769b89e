/* Equal to SciPy's sosfilt(butter(2, corner, "high"), x - x[0]). */
#include "stream/dsp/highpass.h"

#include <math.h>

#include "stream/dsp/biquads.h"

static struct stage_plan plan(const struct stage_settings *settings, enum role role)
{
    (void)role;
    return biquads_plan(settings->prefilters.highpass > 0);
}

static void *create(struct arena *arena, const struct stage_settings *settings, size_t channels)
{
    double corner = biquad_warp(settings->prefilters.highpass, settings->rate);
    struct biquad section = biquad_highpass(M_SQRT2 * corner, corner * corner);
    return biquads_create(arena, &section, 1, OFFSET_REMOVED, channels);
}

const struct stage_type highpass_stage = {.plan = plan, .create = create, BIQUADS_STAGE};
