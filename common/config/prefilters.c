/* Reads the pre-filters' frequencies, and refuses those that cannot be built or would pass nothing.
 */
#include "config/prefilters.h"

#include <string.h>

#include "base/bounds.h"
#include "config/scalar.h"

/* Reads a key that holds a frequency or a list of them. Returns how many it holds, of which at most
 * `room` are stored; or 0 if it is absent or off. `expected` is for the message. */
static size_t read_frequencies(struct section run, const char *key, const char *expected,
                               double *frequencies, size_t room)
{
    const struct value *value = section_find(run, key);
    if (!value || section_is_off(run, key) || section_says(run, key, "0"))
        return 0;
    size_t count = value->type == VALUE_LIST ? value->count : 1;
    for (size_t i = 0; i < min_size(count, room); i++) {
        const struct value *item = value->type == VALUE_LIST ? value->items[i] : value;
        if (!scalar_number(item, &frequencies[i]) || !(frequencies[i] > 0))
            reading_fault(run.reading, section_line(run, key),
                          "run.%s takes %s; \"%.40s\" is no frequency above 0", key, expected,
                          item->text);
    }
    return count;
}

static void read_bandpass(struct section run, double band[2])
{
    static const char expected[] = "[low, high] in Hz, such as [7, 30]";
    size_t line = section_line(run, "bandpass"),
           count = read_frequencies(run, "bandpass", expected, band, 2);
    const struct value *value = section_find(run, "bandpass");
    if (count != 2 && (count > 0 || (value && value->type == VALUE_LIST)))
        reading_fault(run.reading, line,
                      "run.bandpass takes %s; for one corner, use run.highpass or run.lowpass",
                      expected);
    else if (count == 2 && band[0] >= band[1])
        reading_fault(run.reading, line,
                      "run.bandpass goes from %g to %g Hz, which is no band; give the low corner "
                      "first, and a higher one after it",
                      band[0], band[1]);
}

static void read_notches(struct section run, struct prefilters *prefilters)
{
    size_t line = section_line(run, "notch");
    size_t count =
        read_frequencies(run, "notch", "a frequency in Hz or a list of them, such as [50, 100]",
                         prefilters->notches, MAX_NOTCHES);
    if (count > MAX_NOTCHES)
        reading_fault(run.reading, line,
                      "run.notch lists %zu frequencies, and the limit is %d; remove the higher "
                      "ones with run.lowpass",
                      count, MAX_NOTCHES);
    prefilters->notch_count = min_size(count, MAX_NOTCHES);
    for (size_t i = 0; i < prefilters->notch_count; i++)
        for (size_t j = 0; j < i; j++)
            if (prefilters->notches[i] == prefilters->notches[j])
                reading_fault(run.reading, line, "run.notch lists %g Hz twice; remove one",
                              prefilters->notches[i]);
}

/* Refuses a lower corner of one pre-filter that is not below the upper corner of another. */
static void check_order(struct section run, const char *low_key, double low, const char *high_key,
                        double high)
{
    if (high > 0 && low >= high)
        reading_fault(run.reading, section_line(run, high_key),
                      "run.%s removes what is below %g Hz and run.%s what is above %g Hz, so "
                      "nothing is left; change or remove one",
                      low_key, low, high_key, high);
}

void prefilters_read(struct section run, struct prefilters *prefilters)
{
    if (!section_is_off(run, "highpass"))
        prefilters->highpass = section_positive(run, "highpass", true, 0);
    if (!section_is_off(run, "lowpass"))
        prefilters->lowpass = section_positive(run, "lowpass", true, 0);
    read_bandpass(run, prefilters->bandpass);
    read_notches(run, prefilters);
    check_order(run, "highpass", prefilters->highpass, "lowpass", prefilters->lowpass);
    check_order(run, "highpass", prefilters->highpass, "bandpass", prefilters->bandpass[1]);
    check_order(run, "bandpass", prefilters->bandpass[0], "lowpass", prefilters->lowpass);
}

/* `frequency` is the highest that the key gives, or 0 if it is off. */
static enum status fit_frequency(const char *key, double frequency, double rate, const char *place,
                                 struct error *error)
{
    if (frequency > 0 && rate == 0)
        return bad_input(error, "%s: run.%s is in Hz, so it needs run.rate, the samples a second",
                         place, key);
    if (frequency > 0 && frequency >= rate / 2)
        return bad_input(
            error,
            "%s: run.%s must be below half of the rate, %g Hz, but has %g Hz; lower or remove that",
            place, key, rate / 2, frequency);
    return STATUS_OK;
}

enum status prefilters_fit_rate(const struct prefilters *prefilters, double rate, const char *place,
                                struct error *error)
{
    TRY(fit_frequency("highpass", prefilters->highpass, rate, place, error));
    TRY(fit_frequency("bandpass", prefilters->bandpass[1], rate, place, error));
    TRY(fit_frequency("lowpass", prefilters->lowpass, rate, place, error));
    for (size_t i = 0; i < prefilters->notch_count; i++)
        TRY(fit_frequency("notch", prefilters->notches[i], rate, place, error));
    return STATUS_OK;
}
