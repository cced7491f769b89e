/* init --task components, which is also what `init` does without a task: the strongest principal
 * components of the signals. */
#include "base/bounds.h"
#include "init/drafter.h"

#define COMPONENTS 2 /* a third is rarely far enough from the fourth for a stream */

static enum status fill(struct draft *draft, struct error *error)
{
    (void)error;
    size_t channels = montage_channels(&draft->montage);
    /* The configuration for a sound file also serves a microphone, whose stream has no end. */
    draft->is_stream = draft->montage.is_sound && !draft->request->task;
    size_t outputs = draft->is_stream ? 1 : min_size(COMPONENTS, channels);
    draft->components = outputs;
    buffer_printf(&draft->problem,
                  "  kind: pca  # needs nothing but the signals; `init --task` drafts other jobs\n"
                  "  outputs: %zu\n"
                  "  sorted: true  # uncorrelated components, the strongest first\n"
                  "  # penalty: {kind: channel, keep: %zu}  # chooses channels\n",
                  outputs, max_size((channels + 1) / 2, outputs));
    draft->prefilters = prefilter_choose(&draft->montage, (struct prefilters){0}, false);
    draft->output = "fused";
    draft->output_note = "A column for each component.";
    return STATUS_OK;
}

enum status task_components(const struct task_request *request, struct buffer *text,
                            struct error *error)
{
    return drafter_run(request, fill, text, error);
}
