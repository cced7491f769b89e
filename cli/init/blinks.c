/* init --task blinks: a channel near the eyes marks the blinks, the filter finds the component that
 * is strongest during them, and each node takes that out of its channels. */
#include <math.h>

#include "base/bounds.h"
#include "base/text.h"
#include "init/drafter.h"
#include "init/spectrum.h"
#include "math/envelope.h"

#define WIDEN 0.25         /* seconds to each side of a peak that belong to the blink */
#define LEAST_DEVIATIONS 3 /* by which a blink stands out from the EEG */
#define LEAST_SECONDS 1    /* of recording */

/* How one channel would mark the blinks. */
struct marking {
    double level;     /* that blinks exceed */
    double deviation; /* of the rest of the signal, estimated from its median size */
    double height;    /* the median of the peaks that exceed the level */
    size_t peaks;
};

/* Collects the highest sample of each stretch above the level, and returns how many there are. */
static size_t find_peaks(struct matrix column, double level, double rate, double *peaks)
{
    size_t count = 0, latest = 0;
    for (size_t t = 0; t < column.rows; t++) {
        if (AT(column, t, 0) <= level)
            continue;
        if (count == 0 || (double)(t - latest) > 2 * WIDEN * rate)
            peaks[count++] = level;
        peaks[count - 1] = fmax(peaks[count - 1], AT(column, t, 0));
        latest = t;
    }
    return count;
}

/* The level is 60% of the height of the larger peaks, rounded down to two digits, so that it passes
 * most blinks and little else. */
static struct marking marking_of(struct arena *arena, struct matrix raw,
                                 const struct prefilter_choice *choice)
{
    struct matrix column = spectrum_prefiltered(arena, raw, choice->rate, choice->filters);
    double *values = arena_take(arena, column.rows, sizeof *values), largest = 0;
    for (size_t t = 0; t < column.rows; t++) {
        values[t] = fabs(AT(column, t, 0));
        largest = fmax(largest, AT(column, t, 0));
    }
    if (!isnormal(largest))
        return (struct marking){0};
    /* The median size of a normal variable is 0.6745 of its standard deviation. */
    struct marking marking = {.deviation = quantile_of(values, column.rows, 0.5) / 0.6745};
    double least = fmin(LEAST_DEVIATIONS * marking.deviation, 0.9 * largest);
    size_t count = find_peaks(column, least, choice->rate, values);
    double level = fmax(0.6 * quantile_of(values, count, 0.75), least);
    double digit = pow(10, floor(log10(level)) - 1);
    marking.level = digit * floor(level / digit);
    marking.peaks = find_peaks(column, marking.level, choice->rate, values);
    marking.height = marking.peaks > 0 ? quantile_of(values, marking.peaks, 0.5) : 0;
    return marking;
}

/* A row that is a placeholder has NaN only in the excerpt's first column. */
static struct matrix signal_column(struct arena *arena, const struct recording *file, size_t pick)
{
    struct matrix column =
        matrix_clone(arena, matrix_cols(file->excerpt, file->channels[pick].column, 1));
    for (size_t t = 0; t < column.rows; t++)
        AT(column, t, 0) = isnan(AT(file->excerpt, t, 0)) ? NAN : AT(column, t, 0);
    return column;
}

static enum status mark_with(const struct draft *draft, struct channel_place place,
                             struct marking *marking, struct error *error)
{
    const struct recording *file = place.device->files[0];
    struct arena arena = {0};
    struct matrix column;
    enum status status = STATUS_OK;
    if (file->channels[place.pick].left_out)
        status = recording_read_channel(&arena, file, place.pick, ROLE_INPUT, &column, error);
    else
        column = signal_column(&arena, file, place.pick);
    if (status == STATUS_OK)
        *marking = marking_of(&arena, column, &draft->prefilters);
    arena_free(&arena);
    return status;
}

/* The signal or EOG channel whose peaks stand out most. A single peak is more likely a knock. */
static enum status find_peakiest(const struct draft *draft, struct channel_place *best,
                                 struct error *error)
{
    double most = -1;
    for (size_t d = 0; d < draft->montage.count; d++) {
        struct device *device = &draft->montage.devices[d];
        for (size_t pick = 0; pick < device->files[0]->layout.width; pick++) {
            const struct channel *channel = &device->files[0]->channels[pick];
            if (channel->left_out && !(channel->kind == CHANNEL_EYE && channel->is_readable))
                continue;
            struct marking marking;
            TRY(mark_with(draft, (struct channel_place){device, pick}, &marking, error));
            double score = marking.deviation > 0 ? marking.height / marking.deviation : 0;
            score *= (double)min_size(marking.peaks, 3);
            if (score > most) {
                most = score;
                *best = (struct channel_place){device, pick};
            }
        }
    }
    return STATUS_OK;
}

static enum status choose_channel(struct draft *draft, struct error *error)
{
    static const char *const frontal[] = {"Fpz", "Fp1", "Fp2", "AFz", "AF3",
                                          "AF4", "AF7", "AF8", NULL};
    struct side_stream *side = &draft->side;
    if (draft->request->channel)
        return montage_find_typed(&draft->montage, draft->request->channel, &side->place, error);
    side->place = montage_find_electrode(&draft->montage, frontal);
    buffer_printf(&side->keys, "      # Chosen because %s. `init --channel NAME` takes another.\n",
                  side->place.device ? "it is nearest the eyes" : "its peaks stand out most");
    return side->place.device ? STATUS_OK : find_peakiest(draft, &side->place, error);
}

static enum status fill(struct draft *draft, struct error *error)
{
    const char *path = draft->request->recordings[0];
    if (montage_channels(&draft->montage) < 2)
        return bad_input(error,
                         "%s has one channel with a signal, and cleaning would leave "
                         "nothing of it; use a recording with more",
                         path);
    if (draft->montage.rate > 0 && draft->montage.rate < 20)
        return bad_input(error,
                         "%s has %g samples a second, which is too few to show blinks; "
                         "choose another --task",
                         path, draft->montage.rate);
    draft->prefilters = prefilter_choose(&draft->montage, (struct prefilters){.highpass = 1}, true);
    TRY(choose_channel(draft, error));
    if ((double)draft->montage.samples < LEAST_SECONDS * draft->prefilters.rate)
        return bad_input(error,
                         "%s is too short to tell blinks from the rest; record at least %d s", path,
                         LEAST_SECONDS);
    struct marking marking;
    TRY(mark_with(draft, draft->side.place, &marking, error));
    if (marking.peaks == 0)
        return bad_input(error,
                         "%s has no peaks in channel %s; name one that shows the blinks "
                         "with --channel",
                         draft->side.place.device->files[0]->spec.path,
                         draft->side.place.device->files[0]->channels[draft->side.place.pick].name);
    draft->side.role = ROLE_LABELS;
    buffer_printf(&draft->side.keys,
                  "      above: %g  # passed by %zu peak%s of about %.3g; the rest varies by %.3g\n"
                  "      widen: %g  # seconds to each side that belong to a blink\n",
                  marking.level, marking.peaks, plural(marking.peaks), marking.height,
                  marking.deviation, WIDEN);
    if (marking.height < 4 * marking.deviation)
        buffer_printf(&draft->side.keys,
                      "      # These peaks hardly stand out, so they may not be blinks.\n");
    buffer_printf(&draft->problem,
                  "  kind: max-snr  # the most power during blinks, over that in the rest\n"
                  "  outputs: 1  # components to take out; 2 takes more of each blink, and of the "
                  "EEG\n");
    draft->cleans = true;
    draft->output = "cleaned";
    draft->output_note = "Each node's own channels, less the blinks.";
    return STATUS_OK;
}

enum status task_blinks(const struct task_request *request, struct buffer *text,
                        struct error *error)
{
    return drafter_run(request, fill, text, error);
}
