/* Channels are sorted out by their names and units first, and only those that may be signals are
 * read, since the others may hold text further down. Their samples then decide. */
#include "init/recording.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "base/bounds.h"
#include "base/text.h"
#include "init/behaviour.h"

#define LEAST_SOUND_RATE 4000 /* Hz */
#define CLOCKS_TO_TRY 4
#define CHANNEL_ROWS ((size_t)1 << 22)

double recording_rate(const struct recording *recording)
{
    return recording->stated_rate > 0 ? recording->stated_rate : recording->time.rate;
}

size_t recording_find(const struct recording *recording, const char *name)
{
    size_t found = SIZE_MAX, count = 0;
    for (size_t pick = 0; pick < recording->layout.width; pick++) {
        if (strcasecmp(recording->channels[pick].name, name) == 0) {
            found = pick;
            count++;
        }
    }
    return count == 1 ? found : SIZE_MAX;
}

enum status recording_read_channel(struct arena *arena, const struct recording *recording,
                                   size_t pick, enum role role, struct matrix *column,
                                   struct error *error)
{
    struct columns columns;
    struct column_request request = {
        .selection = {.picks = &pick,
                      .count = 1,
                      .labels = role == ROLE_LABELS ? &recording->spec : NULL},
        .most_values = CHANNEL_ROWS};
    TRY(columns_read(arena, &recording->spec, request, &columns, error));
    *column = columns.excerpt;
    return STATUS_OK;
}

static const char *joined(struct arena *arena, const char *first, const char *second)
{
    char text[128];
    snprintf(text, sizeof text, "%s%s", first, second);
    return arena_text(arena, text, strlen(text));
}

static bool is_voltage(const char *unit)
{
    return text_ends_with(unit, "V") || strcasestr(unit, "volt");
}

static void name_channels(struct arena *arena, struct recording *recording)
{
    const struct source_layout *layout = &recording->layout;
    double rate = layout->rates ? layout_commonest_rate(layout) : 0;
    recording->channels = arena_take(arena, layout->width, sizeof *recording->channels);
    for (size_t pick = 0; pick < layout->width; pick++) {
        struct channel *channel = &recording->channels[pick];
        char number[24];
        snprintf(number, sizeof number, "%zu", pick + 1);
        bool is_named = layout->names && layout->names[pick][0] != '\0';
        channel->name = is_named ? layout->names[pick] : joined(arena, number, "");
        channel->kind = channel_kind_of(channel->name);
        if (layout->unusable && layout->unusable[pick])
            channel->left_out = "no numbers";
        else if (layout->rates && layout->rates[pick] != rate)
            channel->left_out = "another sample rate";
        channel->is_readable = !channel->left_out;
        if (channel->is_readable && channel->kind > CHANNEL_EEG)
            channel->left_out = joined(arena, channel_kind_phrase(channel->kind), ", by name");
    }
}

/* Units are not converted, so the channels in the commonest one are kept. Of two that are equally
 * common, a voltage wins, and else the first. */
static void leave_out_other_units(struct arena *arena, struct recording *recording)
{
    const char **units = recording->layout.units, *usual = "";
    size_t width = units ? recording->layout.width : 0, most = 0;
    for (size_t pick = 0; pick < width; pick++) {
        if (recording->channels[pick].left_out || !units[pick][0] ||
            strcmp(units[pick], usual) == 0)
            continue;
        size_t score = is_voltage(units[pick]);
        for (size_t other = 0; other < width; other++)
            if (!recording->channels[other].left_out && units[other][0] &&
                !layout_units_differ(units[pick], units[other]))
                score += 2;
        usual = score > most ? units[pick] : usual;
        most = max_size(most, score);
    }
    for (size_t pick = 0; pick < width; pick++)
        if (!recording->channels[pick].left_out && layout_units_differ(usual, units[pick]))
            recording->channels[pick].left_out = joined(arena, "its unit is not ", usual);
}

/* Leaves out channels whose names say nothing, where the others show what a signal looks like. */
static void leave_out_strangers(struct recording *recording)
{
    size_t candidates = 0, eeg = 0;
    bool is_eeg = false; /* for certain: names such as A1 and C3 may just be numbers */
    for (size_t pick = 0; pick < recording->layout.width; pick++) {
        const struct channel *channel = &recording->channels[pick];
        candidates += !channel->left_out;
        eeg += !channel->left_out && channel->kind == CHANNEL_EEG;
        is_eeg |= channel->kind == CHANNEL_EEG &&
                  channel_name_has(channel->name, "eeg fp* af* fc* ft cp* tp po* fz cz pz oz");
    }
    for (size_t pick = 0; pick < recording->layout.width; pick++) {
        struct channel *channel = &recording->channels[pick];
        if (!channel->left_out && channel->kind == CHANNEL_UNKNOWN && is_eeg &&
            4 * eeg >= 3 * candidates)
            channel->left_out = "not named as an EEG electrode, as the others are";
    }
}

/* A column of notes is empty at first, and so looks like one of numbers until its first text.
 * Leaves out the columns that were mostly empty before a fault, and returns whether there were any.
 */
static bool leave_out_empty(struct recording *recording, const size_t *picks,
                            const struct columns *columns)
{
    bool any = false;
    for (size_t c = 0; c < columns->excerpt.cols; c++) {
        if (2 * columns->profiles[c].count < columns->rows) {
            recording->channels[picks[c]].left_out = "often empty";
            recording->channels[picks[c]].is_readable = false;
            any = true;
        }
    }
    return any;
}

/* Reads the channels that are not left out so far. `picks` has room for all, and gets theirs. */
static enum status read_candidates(struct arena *arena, struct recording *recording,
                                   size_t most_values, size_t *picks, struct columns *columns,
                                   struct error *error)
{
    enum status status;
    do {
        size_t count = 0;
        for (size_t pick = 0; pick < recording->layout.width; pick++)
            if (!recording->channels[pick].left_out)
                picks[count++] = pick;
        *columns = (struct columns){0};
        struct column_request request = {{.picks = picks, .count = count}, most_values, true};
        status =
            count > 0 ? columns_read(arena, &recording->spec, request, columns, error) : STATUS_OK;
    } while (status != STATUS_OK && leave_out_empty(recording, picks, columns));
    return status;
}

/* Reads the channels that are not left out so far, and keeps those that behave as signals. */
static enum status judge_samples(struct arena *arena, struct recording *recording,
                                 size_t most_values, struct error *error)
{
    size_t *picks = arena_take(arena, recording->layout.width, sizeof *picks);
    struct columns columns;
    TRY(read_candidates(arena, recording, most_values, picks, &columns, error));
    size_t count = columns.excerpt.cols;
    if (count == 0)
        return STATUS_OK;
    if (columns.rows == 0)
        return bad_input(error, "%s has no samples; name a recording that has",
                         recording->spec.path);
    enum channel_kind *kinds = arena_take(arena, count, sizeof *kinds);
    /* However weak, a channel in volts is no other kind of sensor. */
    for (size_t c = 0; c < count; c++)
        kinds[c] = recording->layout.units && is_voltage(recording->layout.units[picks[c]])
                       ? CHANNEL_EEG
                       : recording->channels[picks[c]].kind;
    recording->samples = columns.rows;
    recording->stated_rate = columns.rate;
    recording->is_sound = strcmp(recording->format, "wav") == 0 && columns.rate >= LEAST_SOUND_RATE;
    const struct verdict *verdicts = behaviour_judge(arena, &columns, kinds, recording->is_sound);
    for (size_t c = 0; c < count; c++) {
        struct channel *channel = &recording->channels[picks[c]];
        channel->left_out = verdicts[c].reason;
        if (verdicts[c].may_be_clock)
            channel->kind = channel_name_has(channel->name, "t ts s sec ms us ns zeit tijd temps")
                                ? CHANNEL_CLOCK
                                : CHANNEL_COUNTER;
        if (channel->left_out)
            continue;
        channel->column = recording->signals++;
        for (size_t t = 0; t < columns.excerpt.rows; t++)
            AT(columns.excerpt, t, channel->column) = AT(columns.excerpt, t, c);
    }
    recording->excerpt = matrix_cols(columns.excerpt, 0, recording->signals);
    return STATUS_OK;
}

static void take_in(struct recording *recording, enum channel_kind kind)
{
    for (size_t pick = 0; pick < recording->layout.width; pick++)
        if (recording->channels[pick].kind == kind && recording->channels[pick].is_readable)
            recording->channels[pick].left_out = NULL;
}

/* Takes in ECG or EMG channels that are most of a recording with no sign of EEG. */
static void take_in_majority(struct recording *recording)
{
    size_t counts[CHANNEL_KINDS] = {0};
    for (size_t pick = 0; pick < recording->layout.width; pick++)
        counts[recording->channels[pick].kind] += recording->channels[pick].is_readable;
    if (counts[CHANNEL_EEG] == 0 && counts[CHANNEL_BODY] > 2 * counts[CHANNEL_UNKNOWN])
        take_in(recording, CHANNEL_BODY);
}

/* A recording of nothing but muscles or motion has those as its signals. */
static enum status choose_signals(struct arena *arena, struct recording *recording,
                                  size_t most_values, struct error *error)
{
    static const enum channel_kind fallbacks[] = {CHANNEL_BODY, CHANNEL_EYE, CHANNEL_MOTION,
                                                  CHANNEL_AUXILIARY, CHANNEL_DEVICE};
    leave_out_strangers(recording);
    take_in_majority(recording);
    leave_out_other_units(arena, recording);
    TRY(judge_samples(arena, recording, most_values, error));
    for (size_t i = 0; i < COUNT_OF(fallbacks) && recording->signals == 0; i++) {
        take_in(recording, fallbacks[i]);
        TRY(judge_samples(arena, recording, most_values, error));
    }
    return STATUS_OK;
}

/* Tries the columns that are named as clocks, and then those that count or hold text. */
static void find_time(struct recording *recording)
{
    size_t tried = 0;
    for (int named = 1; named >= 0; named--) {
        for (size_t pick = 0; pick < recording->layout.width; pick++) {
            const struct channel *channel = &recording->channels[pick];
            bool is_text = recording->layout.unusable && recording->layout.unusable[pick];
            bool fits = named ? channel->kind == CHANNEL_CLOCK
                              : channel->kind == CHANNEL_COUNTER ||
                                    (channel->kind == CHANNEL_UNKNOWN && is_text);
            if (fits && recording->time.rate == 0 && tried++ < CLOCKS_TO_TRY)
                recording->time = time_column_try(&recording->spec, pick,
                                                  named || is_text ? channel->name : NULL);
        }
    }
}

static size_t zeros_in_row(struct matrix rows, size_t t)
{
    size_t zeros = 0;
    for (size_t c = 0; c < rows.cols; c++)
        zeros += AT(rows, t, c) == 0;
    return zeros;
}

/* Whether the steps between rows of zeros and their neighbours are so large that they would make
 * up over 1% of the power of all steps, and are each far beyond a usual one. */
static bool zeros_stand_out(struct matrix rows)
{
    double power[2] = {0}, count[2] = {0}; /* of usual steps, and of those to or from zeros */
    for (size_t t = 1; t < rows.rows; t++) {
        bool is_edge =
            (zeros_in_row(rows, t) == rows.cols) != (zeros_in_row(rows, t - 1) == rows.cols);
        count[is_edge]++;
        for (size_t c = 0; c < rows.cols; c++) {
            double step = AT(rows, t, c) - AT(rows, t - 1, c);
            power[is_edge] += isfinite(step) ? step * step : 0;
        }
    }
    return power[1] > 0.01 * power[0] && power[1] * count[0] > 100 * power[0] * count[1];
}

/* Some recorders write zeros before their first sample, or for a lost packet. Under a large offset,
 * such a row is a step that rings in the pre-filters and outweighs the signal. */
static void find_zero_rows(struct recording *recording)
{
    struct matrix rows = recording->excerpt;
    size_t strays = 0, zero_rows = 0;
    for (size_t t = 0; t < rows.rows; t++) {
        size_t zeros = zeros_in_row(rows, t);
        zero_rows += zeros == rows.cols;
        strays += zeros > 0 && zeros < rows.cols;
    }
    if (zero_rows == 0 || recording->is_sound || !zeros_stand_out(rows))
        return;
    while (recording->leading_zeros < zero_rows &&
           zeros_in_row(rows, recording->leading_zeros) == rows.cols)
        recording->leading_zeros++;
    if (zero_rows > recording->leading_zeros)
        recording->zero_rows = 200 * strays > rows.rows ? ZERO_ROWS_AMBIGUOUS : ZERO_ROWS_MISSING;
    for (size_t t = 0; t < rows.rows; t++)
        if (zeros_in_row(rows, t) == rows.cols)
            AT(rows, t, 0) = NAN;
}

/* MNE and others save arrays as channels x samples. Such an array is far wider than it is long. */
static bool try_transposed(struct arena *arena, struct recording *recording, size_t width)
{
    struct source_layout layout;
    const char *format;
    recording->spec.transpose = true;
    if (columns_layout(arena, &recording->spec, &layout, &format, &(struct error){0}) ==
            STATUS_OK &&
        strcmp(format, "npy") == 0 && 2 * layout.width < width) {
        recording->layout = layout;
        recording->format = format;
    } else {
        recording->spec.transpose = false;
    }
    return recording->spec.transpose;
}

/* Numbers in order above the samples, as pandas names its columns, are likely to be a header. The
 * reader does not guess that, but here the guess is written down for the user to see. */
static enum status read_layout(struct arena *arena, struct recording *recording,
                               struct error *error)
{
    struct stream_spec *spec = &recording->spec;
    enum status status = columns_layout(arena, spec, &recording->layout, &recording->format, error);
    if (try_transposed(arena, recording,
                       status == STATUS_OK ? recording->layout.width : SIZE_MAX) ||
        status == STATUS_OK)
        return STATUS_OK;
    if (error->cause != CAUSE_HEADER_UNDECIDED)
        return error->status;
    spec->header = HEADER_PRESENT;
    return columns_layout(arena, spec, &recording->layout, &recording->format, error);
}

enum status recording_survey(struct arena *arena, struct recording *recording, size_t most_values,
                             struct error *error)
{
    TRY(read_layout(arena, recording, error));
    name_channels(arena, recording);
    TRY(choose_signals(arena, recording, most_values, error));
    if (recording->signals == 0 && recording->layout.width > 0)
        return bad_input(
            error, "%s has 0 channels with a signal; channel %s, for one, is left out: %s",
            recording->spec.path, recording->channels[0].name, recording->channels[0].left_out);
    if (recording->signals == 0)
        return bad_input(error, "%s has no channels; name a recording", recording->spec.path);
    find_time(recording);
    find_zero_rows(recording);
    return STATUS_OK;
}
