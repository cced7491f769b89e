/* init --task estimate: one channel is the reference, and a few of the others estimate it. */
#include "init/drafter.h"
#include "init/drafting.h"

#define KEPT_CHANNELS 4

static struct channel_place likely_reference(const struct montage *montage, const char **reason)
{
    static const char *const names[] = {"reference", "target", "desired", NULL};
    static const char *const electrodes[] = {"C3", "Cz", "C4", NULL};
    *reason = "its name says that it is the one to estimate";
    for (const char *const *name = names; *name; name++)
        if (montage_find(montage, *name).device)
            return montage_find(montage, *name);
    *reason = "it has neighbours on all sides";
    struct channel_place place = montage_find_electrode(montage, electrodes);
    if (place.device)
        return place;
    *reason = "it is the first signal";
    return (struct channel_place){montage->devices, montage->devices[0].picks[0]};
}

static enum status fill(struct draft *draft, struct error *error)
{
    const char *reason = NULL;
    struct channel_place place;
    if (draft->request->channel)
        TRY(montage_find_typed(&draft->montage, draft->request->channel, &place, error));
    else
        place = likely_reference(&draft->montage, &reason);
    draft->prefilters = prefilter_choose(&draft->montage, (struct prefilters){0}, false);
    device_drop(place.device, place.pick);
    size_t channels = montage_channels(&draft->montage);
    if (channels == 0)
        return bad_input(error,
                         "%s has one channel with a signal, and nothing to estimate it from; add "
                         "a recording of other channels",
                         draft->request->recordings[0]);
    draft->side.role = ROLE_REFERENCE;
    draft->side.place = place;
    if (reason)
        buffer_printf(&draft->side.keys,
                      "      # Chosen because %s. `init --channel NAME` takes another.\n", reason);
    buffer_printf(&draft->problem, "  kind: wiener  # least squares, towards the `reference`, ");
    drafting_put_plain(&draft->problem, place.device->files[0]->channels[place.pick].name);
    buffer_printf(&draft->problem,
                  "\n  # The penalty finds the few channels that together estimate it best.\n"
                  "  %spenalty: {kind: l1, keep: %d, scale: power, refit: true}\n",
                  channels > KEPT_CHANNELS ? "" : "# ",
                  channels > KEPT_CHANNELS ? KEPT_CHANNELS : 1);
    draft->output = "estimate";
    draft->output_note = "The estimate; `signal: residual` would give its error.";
    return STATUS_OK;
}

enum status task_estimate(const struct task_request *request, struct buffer *text,
                          struct error *error)
{
    return drafter_run(request, fill, text, error);
}
