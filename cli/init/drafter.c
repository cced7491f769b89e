/* Counts the nodes, and decides how the run goes through the recordings: all at once
 * for the exact filter, or as a stream. */
#include "init/drafter.h"

#include "base/bounds.h"
#include "base/text.h"
#include "init/draft_outlook.h"
#include "init/draft_text.h"
#include "init/drafting.h"
#include "init/sharing.h"
#include "init/thrifty_stream.h"

#define FEWEST_TURNS 4 /* that each node should get before a stream ends */
/* Beyond either, the hundreds of passes of an exact solution would take minutes. */
#define MOST_EXACT_SAMPLES 1000000
#define MOST_EXACT_VALUES 50000000

static enum status count_nodes(const struct draft *draft, size_t *nodes, struct error *error)
{
    const struct task_request *request = draft->request;
    size_t devices = draft->montage.count, channels = montage_channels(&draft->montage);
    size_t fewest = (channels + MAX_FILTER_ROWS - 1) / MAX_FILTER_ROWS;
    *nodes = request->nodes > 0 ? request->nodes
             : devices > 1      ? devices
                                : max_size(min_size(DEFAULT_NODES, channels), fewest);
    if (*nodes < devices)
        return bad_input(error,
                         "the recordings are of %zu devices, and each needs a node; raise "
                         "--nodes, or leave it out",
                         devices);
    /* A device may have nothing but the reference or the labels. */
    if (*nodes > channels + (draft->side.place.device && draft->side.place.device->count == 0))
        return bad_input(error, "%s%s %zu channel%s with a signal; each node needs one",
                         request->recordings[0], devices > 1 ? " and the others have" : " has",
                         channels, plural(channels));
    return STATUS_OK;
}

/* Whether the text's budget gives every node its turns before the recording ends. */
static bool budget_suffices(const struct draft *draft, const struct buffer *text)
{
    struct draft_outlook outlook = draft_outlook_of(draft, text);
    uint64_t batches = draft->montage.samples / max_size(outlook.batch, 1);
    return (double)batches * outlook.iterations >= FEWEST_TURNS * (double)draft->node_count;
}

/* Takes the least budget that suffices. There is none for a lone node, which sends nothing; nor for
 * a very short recording, or for nodes of very few channels. Those get a batch. */
static struct pacing stream_pacing(const struct draft *draft, struct buffer *text)
{
    static const double budgets[] = {0.1, 0.2, 0.3, 0.5};
    for (size_t i = 0; i < COUNT_OF(budgets) && draft->node_count > 1; i++) {
        struct pacing pacing = {.budget = budgets[i]};
        draft_text_put(text, draft, pacing);
        if (budget_suffices(draft, text))
            return pacing;
    }
    /* Forty samples for each channel, or a second if that is more; but few enough that every node
     * gets its turns. */
    size_t batch = max_size(40 * montage_channels(&draft->montage), (size_t)draft->prefilters.rate);
    batch = min_size(
        batch, (size_t)(draft->montage.samples / (FEWEST_TURNS * max_size(draft->node_count, 1))));
    return (struct pacing){.batch = batch >= 64 ? batch : BATCH_ALL};
}

/* For a result that must be that of the whole recording. A lone node has no traffic to save. */
static struct pacing accurate_pacing(struct draft *draft, struct buffer *text)
{
    struct pacing pacing = {.batch = BATCH_ALL};
    if (draft->components > 0 && draft->node_count > 1)
        pacing = thrifty_stream_find(draft, text);
    if (pacing.batch == BATCH_ALL) {
        draft_text_put(text, draft, pacing);
        pacing.traffic = draft_outlook_of(draft, text).traffic;
    }
    return pacing;
}

static enum status finish(struct draft *draft, struct buffer *text, struct error *error)
{
    size_t nodes;
    TRY(count_nodes(draft, &nodes, error));
    sharing_set_nodes(draft, nodes);
    uint64_t samples = draft->montage.samples;
    bool is_long = samples > MOST_EXACT_SAMPLES ||
                   samples * montage_channels(&draft->montage) > MOST_EXACT_VALUES;
    if (is_long && draft->prefilters.rate == 0) /* a stream's memory is in seconds */
        draft->prefilters = prefilter_choose(&draft->montage, draft->prefilters.filters, true);
    draft_text_put(text, draft,
                   is_long || draft->is_stream ? stream_pacing(draft, text)
                                               : accurate_pacing(draft, text));
    return STATUS_OK;
}

enum status drafter_run(const struct task_request *request,
                        enum status (*fill)(struct draft *draft, struct error *error),
                        struct buffer *text, struct error *error)
{
    struct draft draft = {.request = request};
    enum status status = montage_read(&draft.arena, request, &draft.montage, &draft.notes, error);
    if (status == STATUS_OK)
        status = fill(&draft, error);
    if (status == STATUS_OK)
        status = finish(&draft, text, error);
    buffer_free(&draft.notes);
    buffer_free(&draft.problem);
    buffer_free(&draft.run);
    buffer_free(&draft.side.keys);
    arena_free(&draft.arena);
    return status;
}
