/* Equal to SciPy's sosfilt(butter(4, corner), x - x[0]) + x[0]. The analogue poles lie on a circle,
 * at π/8 and 3π/8 to each side of the negative real axis. */
#include "stream/dsp/lowpass.h"

#include <math.h>

#include "stream/dsp/biquads.h"

static struct stage_plan plan(const struct stage_settings *settings, enum role role)
{
    (void)role;
    return biquads_plan(settings->prefilters.lowpass > 0);
}

static void *create(struct arena *arena, const struct stage_settings *settings, size_t channels)
{
    double corner = biquad_warp(settings->prefilters.lowpass, settings->rate);
    double square = corner * corner;
    struct biquad sections[] = {biquad_lowpass(square, 2 * cos(M_PI / 8) * corner, square),
                                biquad_lowpass(square, 2 * cos(3 * M_PI / 8) * corner, square)};
    return biquads_create(arena, sections, 2, OFFSET_KEPT, channels);
}

const struct stage_type lowpass_stage = {.plan = plan, .create = create, BIQUADS_STAGE};
