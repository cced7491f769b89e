/* Taking out one disturbance uncovers the next: under an offset, hum is a negligible share of the
 * power. So one filter is added at a time, and the signals are measured again after each. */
#include "init/prefilter_choice.h"

#include <math.h>

#include "base/bounds.h"
#include "init/spectrum.h"

/* Shares of the power from which a filter is worth having. */
#define DRIFT_LIMIT 0.05
#define LINE_LIMIT 0.005
#define HUM_LEFT_LIMIT 0.03
#define DRIFT_LIMIT_WITHOUT_RATE 0.5 /* at which a rate is guessed for a high-pass alone */

#define LEAST_PROMINENCE 8 /* of a line over the bands around it */
#define HUM_REACH 2        /* Hz to each side of a line, which hum of changing strength fills */
#define SIGNAL_BAND 45     /* Hz, below which EEG has lines of its own */
#define FEWEST_ROWS 16
#define MEASURED_VALUES ((size_t)1 << 21) /* of all recordings together */
#define MEASURED_FILES 4                  /* of each device */

static const double mains_frequencies[] = {50, 60};

/* The spectra of all recordings in both views, after the filters so far. */
struct measurement {
    struct arena arena;
    struct spectrum *spectra;
    size_t count;
    double rate;
};

static void measure(struct measurement *measurement, const struct montage *montage, double rate,
                    struct prefilters filters)
{
    struct arena *arena = &measurement->arena;
    size_t files = min_size(montage->devices[0].file_count, MEASURED_FILES);
    arena_reset(arena);
    measurement->spectra =
        arena_take(arena, VIEW_COUNT * files * montage->count, sizeof(struct spectrum));
    measurement->count = 0;
    measurement->rate = rate;
    for (size_t i = 0; i < files * montage->count; i++) {
        const struct device *device = &montage->devices[i / files];
        struct matrix rows = device->files[i % files * device->file_count / files]->excerpt;
        size_t most_rows = MEASURED_VALUES / (files * montage->count * rows.cols);
        rows.rows = min_size(rows.rows, max_size(most_rows, 4096));
        rows = spectrum_prefiltered(arena, rows, rate, filters);
        if (rows.rows < FEWEST_ROWS)
            continue;
        spectrum_measure(arena, rows, rate, &measurement->spectra[measurement->count]);
        measurement->count += VIEW_COUNT;
    }
}

static double highpass_corner(double rate)
{
    return rate >= 50 ? 1 : pow(10, floor(log10(rate / 50)));
}

/* The share of offset and drift, beyond what white noise of this length would have there. */
static double drift_share(const struct measurement *measurement)
{
    double most = 0;
    for (size_t i = 0; i < measurement->count; i++) {
        const struct spectrum *spectrum = &measurement->spectra[i];
        double slow = spectrum_share(spectrum, 0, highpass_corner(measurement->rate) / 2);
        double chance = 4 / (double)spectrum->bands;
        most = fmax(most, spectrum->offset + slow > chance ? spectrum->offset + slow : 0);
    }
    return most;
}

/* Where a harmonic shows after sampling, to a hundredth of a Hz. */
static double alias_of(double frequency, double rate)
{
    return round(100 * fabs(frequency - rate * round(frequency / rate))) / 100;
}

/* The share of the power in a line at this frequency, or 0 if there is no line. */
static double line_share(const struct measurement *measurement, double frequency)
{
    double most = 0;
    for (size_t i = 0; i < measurement->count; i++) {
        const struct spectrum *spectrum = &measurement->spectra[i];
        if (frequency > 2 * HUM_REACH &&
            spectrum_prominence(spectrum, frequency) > LEAST_PROMINENCE)
            most = fmax(most, spectrum_share(spectrum, frequency,
                                             fmax(0.01 * frequency, 2 * spectrum->spacing)));
    }
    return most;
}

/* The share of the power near the mains frequency and the notches. */
static double hum_share(const struct measurement *measurement,
                        const struct prefilter_choice *choice)
{
    double most = 0, fundamental = alias_of(choice->mains, choice->rate);
    for (size_t i = 0; i < measurement->count; i++) {
        double share = spectrum_share(&measurement->spectra[i], fundamental, HUM_REACH);
        /* Around a notch at a low alias, the power is the signal's own. */
        for (size_t n = 0; n < choice->filters.notch_count; n++)
            if (choice->filters.notches[n] > fundamental + 2 * HUM_REACH)
                share +=
                    spectrum_share(&measurement->spectra[i], choice->filters.notches[n], HUM_REACH);
        most = fmax(most, share);
    }
    return most;
}

/* A device may have notched the fundamental itself, so the next two harmonics count too, unless
 * they are aliased down to where a signal may have lines of its own. */
static double find_mains(const struct measurement *measurement)
{
    double found = 0, most = LINE_LIMIT;
    for (size_t i = 0; i < COUNT_OF(mains_frequencies) && measurement->rate > 70; i++) {
        double share = 0;
        for (int harmonic = 1; harmonic <= 3; harmonic++) {
            double frequency = alias_of(harmonic * mains_frequencies[i], measurement->rate);
            if (harmonic == 1 || frequency > SIGNAL_BAND)
                share += line_share(measurement, frequency) / harmonic;
        }
        found = share > most ? mains_frequencies[i] : found;
        most = fmax(most, share);
    }
    return found;
}

/* Aliasing can put a harmonic among the signal's own lines, such as the alpha rhythm. One that
 * falls there is believed only if it is among the first, and weaker than the fundamental. */
static void list_harmonics(struct prefilter_choice *choice, const struct measurement *measurement)
{
    double fundamental = line_share(measurement, alias_of(choice->mains, choice->rate));
    for (int harmonic = 1; harmonic <= HARMONICS; harmonic++) {
        double frequency = alias_of(harmonic * choice->mains, choice->rate);
        if (frequency < choice->rate / 2 &&
            (harmonic == 1 || frequency > SIGNAL_BAND ||
             (harmonic <= 3 && line_share(measurement, frequency) < fundamental)))
            choice->harmonics[choice->harmonic_count++] = frequency;
    }
}

static bool add_notches(struct prefilter_choice *choice, const struct measurement *measurement)
{
    struct prefilters *filters = &choice->filters;
    size_t before = filters->notch_count;
    bool had_mains = choice->mains > 0;
    choice->mains = had_mains ? choice->mains : find_mains(measurement);
    if (!had_mains && choice->mains > 0)
        list_harmonics(choice, measurement);
    for (size_t h = 0; h < choice->harmonic_count; h++) {
        double frequency = choice->harmonics[h];
        bool is_new = true;
        for (size_t n = 0; n < filters->notch_count; n++)
            is_new &= filters->notches[n] != frequency;
        if (is_new && line_share(measurement, frequency) > LINE_LIMIT)
            filters->notches[filters->notch_count++] = frequency;
    }
    if (!had_mains && choice->mains > 0)
        choice->hum = hum_share(measurement, choice);
    return filters->notch_count > before;
}

/* Whether more is left around the mains frequency than a flat spectrum has there. In a broadband
 * signal, such as EMG, that part is no hum. */
static bool is_hum_left(const struct prefilter_choice *choice)
{
    double flat = 4 * HUM_REACH * (double)max_size(choice->filters.notch_count, 1) / choice->rate;
    return choice->left > fmax(HUM_LEFT_LIMIT, choice->filters.lowpass > 0 ? 0 : fmin(flat, 0.08));
}

/* Adds one filter or tightens it, and returns whether there was a need. */
static bool improve(struct prefilter_choice *choice, const struct measurement *measurement,
                    bool is_sound)
{
    struct prefilters *filters = &choice->filters;
    if (filters->highpass == 0 && filters->bandpass[0] == 0) {
        choice->drift = drift_share(measurement);
        if (choice->drift > DRIFT_LIMIT) {
            filters->highpass = highpass_corner(choice->rate);
            return true;
        }
    }
    if (add_notches(choice, measurement))
        return true;
    choice->left = choice->mains > 0 ? hum_share(measurement, choice) : 0;
    if (filters->lowpass == 0)
        choice->notched = choice->left;
    double corner = filters->lowpass > 0 ? filters->lowpass - 10 : 40;
    if (!is_hum_left(choice) || is_sound || corner < 20)
        return false;
    filters->lowpass = corner < choice->rate / 2 ? corner : 30;
    return true;
}

/* A filter does the same to the samples whatever the rate is called, so a guess serves. Returns
 * whether the signals need one. */
static bool guess_rate(struct prefilter_choice *choice, const struct montage *montage,
                       struct measurement *measurement)
{
    double nominal = usual_rates[0], most = 10 * LINE_LIMIT;
    measure(measurement, montage, nominal, (struct prefilters){0});
    bool drifts = drift_share(measurement) > DRIFT_LIMIT_WITHOUT_RATE;
    for (size_t i = 0; i < measurement->count; i++)
        drifts |= measurement->spectra[i].offset > DRIFT_LIMIT &&
                  measurement->spectra[i].offset > 4 / (double)measurement->spectra[i].bands;
    measure(measurement, montage, nominal, (struct prefilters){.highpass = 1});
    choice->rate = nominal;
    for (const double *rate = usual_rates; *rate > 0; rate++) {
        for (size_t i = 0; i < COUNT_OF(mains_frequencies) && *rate > 120 && *rate < 2100; i++) {
            double share = line_share(measurement, mains_frequencies[i] * nominal / *rate);
            /* At a high rate, a rhythm of a slower recording would pass for the hum. */
            if (share > most && (*rate <= 512 || share > 0.8)) {
                most = 1.05 * share; /* a likelier rate wins a tie */
                choice->rate = *rate;
                choice->guessed_from_hum = true;
            }
        }
    }
    return drifts || choice->guessed_from_hum;
}

struct prefilter_choice prefilter_choose(const struct montage *montage, struct prefilters wanted,
                                         bool needs_rate)
{
    struct prefilter_choice choice = {.filters = wanted, .rate = montage->rate};
    struct measurement measurement = {0};
    if (choice.rate == 0) {
        choice.rate_is_guessed = guess_rate(&choice, montage, &measurement) || needs_rate;
        choice.rate = choice.rate_is_guessed ? choice.rate : 0;
    }
    for (bool changed = choice.rate > 0; changed;) {
        measure(&measurement, montage, choice.rate, choice.filters);
        changed = improve(&choice, &measurement, montage->is_sound);
    }
    arena_free(&measurement.arena);
    return choice;
}

static void put_hum_filters(struct buffer *text, const struct prefilter_choice *choice)
{
    const struct prefilters *filters = &choice->filters;
    for (size_t n = 0; n < filters->notch_count; n++)
        buffer_printf(text, "%s%g", n == 0 ? "  notch: [" : ", ", filters->notches[n]);
    if (filters->notch_count > 0)
        buffer_printf(text, "]  # Hz; %g Hz mains%s: %.1f%% of the power, and then %.1f%%\n",
                      choice->mains,
                      filters->notch_count > 1 || filters->notches[0] != choice->mains
                          ? ", with its harmonics and aliases"
                          : "",
                      100 * choice->hum, 100 * choice->notched);
    if (filters->lowpass > 0)
        buffer_printf(text, "  lowpass: %g  # Hz; brings the mains that is left down to %.1f%%\n",
                      filters->lowpass, 100 * choice->left);
    if (filters->notch_count == 0 && filters->lowpass == 0)
        buffer_printf(text, "  # notch: 50  # Hz; no mains hum to speak of was found\n");
}

void prefilter_choice_put(struct buffer *text, const struct prefilter_choice *choice)
{
    const struct prefilters *filters = &choice->filters;
    if (filters->highpass > 0 && choice->drift > 0)
        buffer_printf(text, "  highpass: %g  # Hz; offset and drift are %.0f%% of the power\n",
                      filters->highpass, 100 * choice->drift);
    else if (filters->highpass > 0)
        buffer_printf(text, "  highpass: %g  # Hz; takes out offset and drift\n",
                      filters->highpass);
    else if (filters->bandpass[0] == 0)
        buffer_printf(text, "  # highpass: 1  # Hz; would take out offset and drift\n");
    if (choice->rate > 0)
        put_hum_filters(text, choice);
}
