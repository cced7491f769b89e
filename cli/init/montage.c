#include "init/montage.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>
#include <sys/param.h>

#include "base/bounds.h"
#include "base/text.h"
#include "init/file_streams.h"
#include "stream/input/channels.h"
#include "stream/source/byte_source.h"

/* Of all recordings together, and of each at the least. */
#define EXCERPT_VALUES ((size_t)1 << 23)
#define LEAST_EXCERPT_VALUES ((size_t)1 << 18)
/* Seconds. A clock that starts below this may count from the start of its own recording. */
#define LEAST_SHARED_TIME 1000

/* The pick in `other` of a channel of `first`. A name that is not unique goes by its place. */
static size_t matching_pick(const struct recording *first, size_t pick,
                            const struct recording *other)
{
    const char *name = first->channels[pick].name;
    if (pick < other->layout.width && strcasecmp(other->channels[pick].name, name) == 0)
        return pick;
    return recording_find(other, name);
}

size_t device_pick_in(const struct device *device, size_t file, size_t pick)
{
    return matching_pick(device->files[0], pick, device->files[file]);
}

static bool has_signals_of(const struct recording *recording, const struct recording *other)
{
    for (size_t pick = 0; pick < other->layout.width; pick++)
        if (!other->channels[pick].left_out && matching_pick(other, pick, recording) == SIZE_MAX)
            return false;
    return true;
}

/* Whether their clocks show that they were made at the same time. */
static bool overlap(const struct recording *a, const struct recording *b)
{
    return a->time.rate > 0 && b->time.rate > 0 && a->time.first > LEAST_SHARED_TIME &&
           a->time.first < b->time.last && b->time.first < a->time.last;
}

static bool is_same_device(const struct recording *a, const struct recording *b)
{
    const char *first = a->spec.stream_name, *second = b->spec.stream_name;
    if (first || second ? !first || !second || strcmp(first, second) != 0 : overlap(a, b))
        return false;
    return has_signals_of(a, b) && has_signals_of(b, a) &&
           (a->layout.names || a->layout.width == b->layout.width);
}

static void add_to_device(struct arena *arena, struct montage *montage,
                          const struct recording *recording, size_t most_files)
{
    struct device *device = montage->devices, *end = device + montage->count;
    while (device < end && !is_same_device(device->files[0], recording))
        device++;
    if (device == end) {
        device->files = arena_take(arena, most_files, sizeof(const struct recording *));
        montage->count++;
    }
    device->files[device->file_count++] = recording;
    device->skip = max_size(device->skip, recording->leading_zeros);
    device->samples += recording->samples;
}

static enum status pick_signals(struct arena *arena, struct device *device, struct error *error)
{
    const struct recording *first = device->files[0];
    device->picks = arena_take(arena, first->layout.width, sizeof *device->picks);
    for (size_t pick = 0; pick < first->layout.width; pick++) {
        bool is_signal = true;
        for (size_t f = 0; f < device->file_count && is_signal; f++)
            is_signal = !device->files[f]->channels[device_pick_in(device, f, pick)].left_out;
        if (is_signal)
            device->picks[device->count++] = pick;
    }
    return device->count > 0
               ? STATUS_OK
               : bad_input(error,
                           "no channel has a signal in both %s and the files like it; "
                           "name fewer files",
                           first->spec.path);
}

void device_drop(struct device *device, size_t pick)
{
    size_t kept = 0;
    for (size_t i = 0; i < device->count; i++)
        if (device->picks[i] != pick)
            device->picks[kept++] = device->picks[i];
    device->count = kept;
}

/* --rate overrules a time column, but not a header, which the daemons would follow. */
static enum status settle_rate(const struct recording *all, size_t count, double given,
                               struct montage *montage, struct error *error)
{
    const char *source = "--rate";
    montage->rate = given;
    for (size_t i = 0; i < count; i++) {
        double rate = given > 0 ? all[i].stated_rate : recording_rate(&all[i]);
        bool is_measured = all[i].stated_rate == 0;
        if (!rates_agree(rate, montage->rate) &&
            !(is_measured && fabs(rate - montage->rate) < 0.005 * rate))
            return bad_input(error,
                             "%s has %g samples a second, but %s has %g; resample one, or leave "
                             "one out",
                             all[i].spec.path, rate, source, montage->rate);
        if (montage->rate == 0 && rate > 0) {
            montage->rate = rate;
            source = all[i].spec.path;
        }
    }
    return STATUS_OK;
}

/* Devices that run side by side must change files at the same samples. */
static enum status check_joints(const struct device *first, const struct device *device,
                                struct error *error)
{
    bool fits = device->file_count == first->file_count;
    for (size_t f = 0; fits && f + 1 < device->file_count; f++)
        fits = device->files[f]->samples + first->skip == first->files[f]->samples + device->skip;
    return fits ? STATUS_OK
                : bad_input(error,
                            "%s and %s have different channels, so they are taken for two "
                            "devices, but their files differ in number or length; name one file "
                            "of each device, or only files with the same channels",
                            first->files[0]->spec.path, device->files[0]->spec.path);
}

static enum status arrange(struct arena *arena, const struct recording *all, size_t count,
                           struct montage *montage, struct error *error)
{
    montage->devices = arena_take(arena, count, sizeof *montage->devices);
    for (size_t i = 0; i < count; i++)
        add_to_device(arena, montage, &all[i], count);
    montage->samples = UINT64_MAX;
    montage->is_timed = montage->count > 1 && montage->count == count;
    montage->is_sound = true;
    for (struct device *device = montage->devices; device < montage->devices + montage->count;
         device++) {
        TRY(pick_signals(arena, device, error));
        TRY(check_joints(montage->devices, device, error));
        montage->samples =
            MIN(montage->samples, device->samples - device->skip * device->file_count);
        montage->is_timed &= overlap(device->files[0], &all[0]);
        montage->is_sound &= device->files[0]->is_sound;
    }
    return STATUS_OK;
}

static enum status list_specs(struct arena *arena, const struct task_request *request,
                              struct buffer *specs, struct buffer *notes, struct error *error)
{
    for (size_t i = 0; i < request->count; i++) {
        const char *path = request->recordings[i];
        for (size_t earlier = 0; earlier < i; earlier++)
            if (byte_source_is_same(request->recordings[earlier], path))
                return bad_input(error, "%s and %s are the same file; name each file once",
                                 request->recordings[earlier], path);
        TRY(file_streams_list(arena, path, specs, notes, error));
    }
    return STATUS_OK;
}

enum status montage_read(struct arena *arena, const struct task_request *request,
                         struct montage *montage, struct buffer *notes, struct error *error)
{
    struct buffer specs = {0};
    enum status status = list_specs(arena, request, &specs, notes, error);
    size_t count = specs.size / sizeof(struct stream_spec);
    struct recording *all = arena_take(arena, count, sizeof *all);
    for (size_t i = 0; i < count; i++)
        memcpy(&all[i].spec, specs.data + i * sizeof all[i].spec, sizeof all[i].spec);
    buffer_free(&specs);
    TRY(status);
    for (size_t i = 0; i < count; i++) {
        TRY(recording_survey(arena, &all[i], max_size(EXCERPT_VALUES / count, LEAST_EXCERPT_VALUES),
                             error));
        if (i > 0 && all[i].is_sound && !request->task)
            return bad_input(error,
                             "unexpected \"%s\"; a recording from each device needs --task speech, "
                             "and sound files in a row need --task components",
                             all[i].spec.path);
    }
    TRY(settle_rate(all, count, request->rate, montage, error));
    return arrange(arena, all, count, montage, error);
}

size_t montage_channels(const struct montage *montage)
{
    size_t count = 0;
    for (size_t d = 0; d < montage->count; d++)
        count += montage->devices[d].count;
    return count;
}

struct channel_place montage_find(const struct montage *montage, const char *name)
{
    struct arena arena = {0};
    struct channel_place place = {0};
    for (size_t d = 0; d < montage->count && !place.device; d++) {
        const struct recording *first = montage->devices[d].files[0];
        struct source source = {.name = first->spec.path, .layout = &first->layout};
        if (channels_pick_one(&arena, &source, (struct selector){name, true}, &place.pick,
                              &(struct error){0}) == STATUS_OK &&
            first->channels[place.pick].is_readable)
            place.device = &montage->devices[d];
    }
    arena_free(&arena);
    return place;
}

enum status montage_find_typed(const struct montage *montage, const char *name,
                               struct channel_place *place, struct error *error)
{
    *place = montage_find(montage, name);
    if (place->device)
        return STATUS_OK;
    struct suggestion suggestion = {.typed = name};
    for (size_t d = 0; d < montage->count; d++) {
        const struct recording *first = montage->devices[d].files[0];
        for (size_t pick = 0; pick < first->layout.width; pick++)
            if (first->channels[pick].is_readable &&
                strcasecmp(first->channels[pick].name, name) != 0)
                suggestion_offer(&suggestion, first->channels[pick].name);
    }
    return bad_input(error, "--channel \"%s\" names no single channel of samples (%s)", name,
                     suggestion_hint(&suggestion).text);
}

static bool names_electrode(const char *name, const char *electrode)
{
    const char *at = strcasestr(name, electrode);
    return at && (at == name || !isalnum((unsigned char)at[-1])) &&
           !isalnum((unsigned char)at[strlen(electrode)]);
}

struct channel_place montage_find_electrode(const struct montage *montage,
                                            const char *const *electrodes)
{
    for (; *electrodes; electrodes++)
        for (struct device *device = montage->devices; device < montage->devices + montage->count;
             device++)
            for (size_t i = 0; i < device->count; i++)
                if (names_electrode(device->files[0]->channels[device->picks[i]].name, *electrodes))
                    return (struct channel_place){device, device->picks[i]};
    return (struct channel_place){0};
}
