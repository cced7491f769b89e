/* init --task classes: common spatial patterns of two classes. They come from annotations, from a
 * channel of labels, or from two files that each hold one class. */
#include <inttypes.h>
#include <string.h>

#include "init/class_tally.h"
#include "init/drafter.h"
#include "init/drafting.h"

#define OUTPUTS 4

/* Whether a label marks the time between trials, or something about the recording itself. */
static bool is_background(const char *label)
{
    return strcmp(label, "0") == 0 || strcmp(label, "T0") == 0 ||
           channel_name_has(label, "rest* baseline fixation pause break idle bad boundary edge "
                                   "segment start* stop* end* recording comment sync* impedance");
}

static bool ranks_higher(const struct class_count *a, const struct class_count *b)
{
    bool background = is_background(a->label);
    return !b || (background != is_background(b->label) ? !background : a->samples > b->samples);
}

/* The two longest classes that are no background, as far as there are such, in natural order. */
static void choose_pair(const struct class_tally *tally, const struct class_count *pair[2])
{
    const struct class_count *best = &tally->classes[0], *next = NULL;
    for (size_t i = 1; i < tally->count; i++) {
        const struct class_count *class = &tally->classes[i];
        if (ranks_higher(class, best)) {
            next = best;
            best = class;
        } else if (ranks_higher(class, next)) {
            next = class;
        }
    }
    next = next ? next : best;
    bool in_order = strverscmp(best->label, next->label) < 0;
    pair[0] = in_order ? best : next;
    pair[1] = in_order ? next : best;
}

static void put_classes(struct draft *draft, const struct class_tally *tally)
{
    struct buffer *keys = &draft->side.keys;
    const struct class_count *pair[2];
    choose_pair(tally, pair);
    size_t line = keys->size;
    buffer_printf(keys, "      # Any two of these, here with their samples: ");
    for (size_t i = 0; i < tally->count; i++) {
        if (i > 0)
            drafting_put_comma(keys, &line, "      # ");
        drafting_put_plain(keys, tally->classes[i].label);
        buffer_printf(keys, " (%" PRIu64 ")", tally->classes[i].samples);
    }
    buffer_printf(keys, "%s\n      classes: [", tally->has_more ? ", and others" : "");
    for (size_t c = 0; c < 2; c++) {
        if (draft->side.place.pick == SIZE_MAX)
            drafting_put_quoted(keys, pair[c]->label);
        else
            buffer_printf(keys, "%s", pair[c]->label);
        buffer_printf(keys, "%s", c == 0 ? ", " : "]\n");
    }
    size_t enough = 10 * montage_channels(&draft->montage);
    if (pair[0]->samples < enough || pair[1]->samples < enough)
        buffer_printf(keys, "      # That is too few samples for a reliable filter. A label must "
                            "last as long as its trial.\n");
}

/* Whether a channel that is no signal may hold labels: by its name in the first round, and in the
 * second by not being known as anything else. */
static bool may_hold_labels(const struct channel *channel, int round)
{
    return channel->is_readable && channel->left_out &&
           channel->kind == (round == 0 ? CHANNEL_EVENTS : CHANNEL_UNKNOWN);
}

/* Looks until `place` has a device. */
static enum status search_device(struct device *device, struct channel_place *place,
                                 struct class_tally *tally, struct error *error)
{
    *tally = (struct class_tally){0};
    TRY(class_tally_annotations(device, tally, error));
    if (tally->count >= 2)
        *place = (struct channel_place){device, SIZE_MAX};
    const struct recording *first = device->files[0];
    for (int round = 0; round < 2; round++) {
        for (size_t pick = 0; pick < first->layout.width && !place->device; pick++) {
            if (!may_hold_labels(&first->channels[pick], round))
                continue;
            *tally = (struct class_tally){0};
            /* A channel that cannot be read as numbers is no candidate. */
            if (class_tally_channel(device, pick, tally, &(struct error){0}) == STATUS_OK &&
                tally->count >= 2 && (round == 0 || !tally->has_more))
                *place = (struct channel_place){device, pick};
        }
    }
    return STATUS_OK;
}

static enum status find_labels(struct draft *draft, struct class_tally *tally, struct error *error)
{
    struct channel_place *place = &draft->side.place;
    const char *typed = draft->request->channel;
    if (!typed) {
        for (size_t d = 0; d < draft->montage.count && !place->device; d++)
            TRY(search_device(&draft->montage.devices[d], place, tally, error));
        return STATUS_OK;
    }
    TRY(montage_find_typed(&draft->montage, typed, place, error));
    TRY(class_tally_channel(place->device, place->pick, tally, error));
    if (tally->count < 2 ||
        (tally->has_more && !place->device->files[0]->channels[place->pick].left_out))
        return bad_input(error, "channel %s has %s values to be classes; name a channel of labels",
                         typed, tally->count < 2 ? "too few" : "too many");
    device_drop(place->device, place->pick);
    return STATUS_OK;
}

static void choose_filters(struct draft *draft)
{
    double rate = draft->montage.rate;
    struct prefilters wanted = {0};
    const struct recording *first = draft->montage.devices[0].files[0];
    enum channel_kind kind = first->channels[draft->montage.devices[0].picks[0]].kind;
    if (kind <= CHANNEL_EEG && !draft->montage.is_sound && (rate == 0 || rate > 60)) {
        wanted = (struct prefilters){.bandpass = {7, 30}};
        buffer_printf(&draft->run, "  bandpass: [7, 30]  # Hz; the mu and beta rhythms, which "
                                   "movement changes\n");
    }
    draft->prefilters = prefilter_choose(&draft->montage, wanted, wanted.bandpass[0] > 0);
}

static enum status fill(struct draft *draft, struct error *error)
{
    struct class_tally tally = {0};
    TRY(find_labels(draft, &tally, error));
    size_t channels = montage_channels(&draft->montage);
    if (channels < 2)
        return bad_input(error, "%s has too few channels with a signal; CSP needs two",
                         draft->request->recordings[0]);
    if (draft->side.place.device) {
        draft->side.role = ROLE_LABELS;
        put_classes(draft, &tally);
    } else if (draft->montage.devices[0].file_count == 2) {
        draft->has_second = true;
        draft->montage.samples = draft->montage.devices[0].files[0]->samples;
        buffer_printf(&draft->notes, "# There are no labels, so each file is one class: `input` is "
                                     "the first, and `second` the other.\n");
    } else {
        return bad_input(error,
                         "%s has neither two kinds of annotation nor a channel of numeric labels; "
                         "name that channel with --channel, or give one file for each class",
                         draft->request->recordings[0]);
    }
    choose_filters(draft);
    buffer_printf(
        &draft->problem,
        "  kind: csp  # common spatial patterns\n"
        "  outputs: %d  # the first half is loud in the first class, and the rest in the "
        "second\n"
        "  sorted: true  # the clearest contrast first, in each half\n"
        "  # penalty: {kind: node, keep: 2, scale: power, refit: true}  # chooses nodes\n",
        channels >= OUTPUTS ? OUTPUTS : 2);
    draft->output = "csp";
    draft->output_note = "The log power of each column in a trial is a feature for a classifier.";
    return STATUS_OK;
}

enum status task_classes(const struct task_request *request, struct buffer *text,
                         struct error *error)
{
    return drafter_run(request, fill, text, error);
}
