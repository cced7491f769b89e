#include "config/prefilters.h"

void prefilters_read(struct section run, struct prefilters *prefilters)
{
    if (!section_is_off(run, "highpass"))
        prefilters->highpass = section_positive(run, "highpass", true, 0);
}

enum status prefilters_fit_rate(const struct prefilters *prefilters, double rate, const char *place,
                                struct error *error)
{
    if (prefilters->highpass > 0 && rate == 0)
        return bad_input(
            error, "%s: run.highpass is in Hz, so it needs run.rate, the samples a second", place);
    if (prefilters->highpass > 0 && prefilters->highpass >= rate / 2)
        return bad_input(error, "%s: run.highpass must be below half of the rate, %g Hz", place,
                         rate / 2);
    return STATUS_OK;
}
