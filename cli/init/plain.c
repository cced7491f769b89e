/* The configuration that `init` writes without a task: it shares one recording's channels among a
 * few nodes on this machine, which find their principal component. */
#include <assert.h>
#include <inttypes.h>
#include <math.h>
#include <string.h>
#include <strings.h>

#include "base/bounds.h"
#include "config/load.h"
#include "init/drafting.h"
#include "init/task.h"
#include "inspect/outlook.h"

#define FEWEST_TURNS 4 /* that each node should get before the recording ends */
#define LINE_WIDTH 88  /* near which a list of channels is wrapped */

/* The configuration that is being written, and what it is based on. */
struct draft {
    struct arena arena;
    struct buffer text; /* the YAML so far */
    const char *path;   /* of the recording; absolute, if that could be found */
    struct input_facts facts;
    size_t *chosen;  /* indices of the channels that hold a signal, among those that were read */
    size_t count;    /* of `chosen` */
    double rate;     /* samples a second, going by a time column; 0 if there is none */
    bool has_offset; /* some chosen channel has a large offset */
    double budget;   /* for `run.budget`, or 0 for none */
};

/* Appends a channel by its name. Its number is used instead if the name looks like a number or a
 * range, has a character that could not be shown, or is shared with another channel. */
static void put_channel(struct draft *draft, size_t index)
{
    const struct input_shape *shape = &draft->facts.shape;
    const char *name = shape->names[ROLE_INPUT][index];
    bool clear = name[strspn(name, "0123456789-")] != '\0' && !strchr(name, '?');
    for (size_t i = 0; i < shape->channels[ROLE_INPUT]; i++)
        clear &= i == index || strcasecmp(shape->names[ROLE_INPUT][i], name) != 0;
    if (clear)
        drafting_put_quoted(&draft->text, name);
    else
        buffer_printf(&draft->text, "%zu", shape->numbers[ROLE_INPUT][index] + 1);
}

/* Why a channel is not taken as a signal, or NULL if it is. */
static const char *why_left_out(const struct draft *draft, size_t index)
{
    static const char *const events[] = {"status", "trigger", "marker", "stim", "timestamp"};
    const struct profile *profile = &draft->facts.profiles[ROLE_INPUT][index];
    for (size_t i = 0; i < COUNT_OF(events); i++)
        if (strncasecmp(draft->facts.shape.names[ROLE_INPUT][index], events[i],
                        strlen(events[i])) == 0)
            return "no signal, by its name";
    return profile_is_flat(profile)    ? "flat"
           : profile_is_clock(profile) ? "a counter or a clock"
                                       : NULL;
}

/* Chooses the channels that hold a signal. A channel that is left out, never falls and has "time"
 * in its name is taken as a clock in seconds, and gives a rate. */
static void choose_channels(struct draft *draft)
{
    const struct input_shape *shape = &draft->facts.shape;
    draft->chosen = arena_take(&draft->arena, shape->channels[ROLE_INPUT], sizeof(size_t));
    for (size_t i = 0; i < shape->channels[ROLE_INPUT]; i++) {
        const struct profile *profile = &draft->facts.profiles[ROLE_INPUT][i];
        double rate = (double)(profile->count - 1) / (profile->latest - profile->first);
        if (!why_left_out(draft, i)) {
            draft->chosen[draft->count++] = i;
            draft->has_offset |= profile_has_offset(profile);
        } else if (profile->falls == 0 && strcasestr(shape->names[ROLE_INPUT][i], "time") &&
                   rate > 4 && rate < 1e7) {
            draft->rate = round(rate);
        }
    }
}

/* Appends the `run` section: with the budget if there is one; else for a stream if the rate is
 * known and the recording is long enough; and else for the whole recording as one batch. */
static void put_run(struct draft *draft, size_t nodes)
{
    struct buffer *text = &draft->text;
    double stated = draft->facts.shape.timing.rate, rate = stated > 0 ? stated : draft->rate;
    buffer_printf(text, "run:\n");
    if (stated == 0 && rate > 0)
        buffer_printf(text, "  rate: %g  # samples a second, by the time column\n", rate);
    if (rate == 0)
        buffer_printf(text, "  # rate: 250  # samples a second; highpass and memory need it\n");
    buffer_printf(text, "  %shighpass: 1  # Hz; %s\n", rate > 4 && draft->has_offset ? "" : "# ",
                  draft->has_offset ? "some channels have a large offset"
                                    : "takes out offsets and drift");
    /* Forty samples for each channel, or a second if that is more; but few enough that every node
     * gets its turns. */
    size_t batch = max_size(40 * draft->count, (size_t)rate);
    batch = min_size(batch, (size_t)(draft->facts.samples / (FEWEST_TURNS * nodes)));
    if (draft->budget > 0)
        buffer_printf(
            text,
            "  # The recording is played as a stream. For the exact filter of all of it, use\n"
            "  # instead: batch: all, directions: 3, reuse: %zu, tolerance: 1e-4\n"
            "  memory: 60  # seconds\n"
            "  budget: %g  # the share of the raw bytes that the network may send\n",
            50 * nodes, draft->budget);
    else if (rate > 0 && batch >= 64)
        buffer_printf(
            text,
            "  # Each batch is sent once. For the exact filter of the whole recording, use\n"
            "  # instead: batch: all, directions: 3, reuse: %zu, tolerance: 1e-4\n"
            "  batch: %zu  # samples\n  memory: 60  # seconds\n",
            50 * nodes, batch);
    else
        buffer_printf(
            text,
            "  # The exact filter of the whole recording. A stream costs far less traffic:\n"
            "  # with a rate, replace these four with memory: 60 and budget: 0.1.\n"
            "  batch: all\n  directions: 3\n  reuse: %zu\n  tolerance: 1e-4\n",
            50 * nodes);
}

/* Appends the `nodes` section, which shares the chosen channels out evenly and in order. */
static void put_nodes(struct draft *draft, size_t nodes)
{
    struct buffer *text = &draft->text;
    assert(nodes > 0 && nodes <= draft->count);
    buffer_printf(text, "nodes:\n");
    for (size_t k = 0, next = 0; k < nodes; k++) {
        buffer_printf(text,
                      "  - name: n%zu\n    address: 127.0.0.1:%zu\n    input:\n      path: %s",
                      k + 1, FIRST_PORT + k, k == 0 ? "&recording " : "*recording");
        if (k == 0)
            drafting_put_quoted(text, draft->path);
        size_t line = text->size, end = next + draft->count / nodes + (k < draft->count % nodes);
        for (buffer_printf(text, "\n      channels: ["); next < end; next++) {
            put_channel(draft, draft->chosen[next]);
            bool wraps = text->size - line > LINE_WIDTH - 12;
            line = wraps ? text->size : line;
            buffer_printf(text, "%s",
                          next + 1 == end ? "]\n"
                          : wraps         ? ",\n                 "
                                          : ", ");
        }
    }
}

static void compose(struct draft *draft, size_t nodes, bool with_output)
{
    const struct input_shape *shape = &draft->facts.shape;
    struct buffer *text = &draft->text;
    text->size = 0;
    buffer_printf(text,
                  "# %zu channels of %" PRIu64
                  " samples (%s) on %zu node%s. Run it with: dasfctl local -c FILE\n",
                  draft->count, draft->facts.samples, shape->formats[ROLE_INPUT], nodes,
                  plural(nodes));
    for (size_t i = 0; i < shape->channels[ROLE_INPUT]; i++)
        if (why_left_out(draft, i))
            buffer_printf(text, "# Channel %s is left out: %s.\n", shape->names[ROLE_INPUT][i],
                          why_left_out(draft, i));
    buffer_printf(
        text,
        "version: 1\nproblem:\n"
        "  # pca needs nothing but the signals. To estimate one channel from the others, use\n"
        "  # wiener, and move that channel from a node's input to its `reference`.\n"
        "  kind: pca\n  outputs: 1\n"
        "  # penalty: {kind: channel, keep: %zu}  # chooses channels\n",
        (draft->count + 1) / 2);
    put_run(draft, nodes);
    buffer_printf(text, "%soutput: {node: n1, path: fused.csv}\n", with_output ? "" : "# ");
    put_nodes(draft, nodes);
}

/* Whether the draft's budget gives every node its turns before the recording ends. The output is
 * counted, so that the user can switch it on. */
static bool budget_suffices(struct draft *draft, size_t nodes)
{
    struct config config = {0};
    struct inspection inspection = {0};
    struct error error;
    compose(draft, nodes, true);
    struct span text = {draft->text.data, draft->text.size};
    bool suffices = config_parse(&config, "network.yaml", text, &error) == STATUS_OK &&
                    inspect_headers(&config, &inspection, &error) == STATUS_OK;
    for (size_t i = 0; suffices && i < nodes; i++)
        inspection.nodes[i].read.samples = draft->facts.samples;
    if (suffices && inspect_problem(&config, &inspection, &error) == STATUS_OK) {
        struct outlook outlook = outlook_of(&config, &inspection);
        uint64_t batches = draft->facts.samples / max_size(outlook.rows, 1);
        suffices = (double)batches * outlook.likely.iterations >= FEWEST_TURNS * (double)nodes;
    } else {
        suffices = false;
    }
    inspection_free(&inspection);
    config_free(&config);
    return suffices;
}

/* Takes the least budget that suffices. There is none for a lone node, which sends nothing; nor
 * without a rate, for a very short recording or for nodes of very few channels. */
static void choose_budget(struct draft *draft, size_t nodes)
{
    static const double budgets[] = {0.1, 0.2, 0.3, 0.5};
    for (size_t i = 0; i < COUNT_OF(budgets) && nodes > 1; i++) {
        draft->budget = budgets[i];
        if (budget_suffices(draft, nodes))
            return;
    }
    draft->budget = 0;
}

static enum status draft_for(const char *recording, size_t nodes, struct draft *draft,
                             struct error *error)
{
    TRY(drafting_read(&draft->arena, recording, &draft->facts, error));
    choose_channels(draft);
    if (draft->count < max_size(nodes, 1) || draft->facts.samples == 0)
        return bad_input(error, "%s has %zu channel%s with a signal; each node needs one",
                         recording, draft->count, plural(draft->count));
    draft->path = drafting_whole_path(&draft->arena, recording);
    nodes = nodes > 0 ? nodes : min_size(DEFAULT_NODES, draft->count);
    choose_budget(draft, nodes);
    compose(draft, nodes, false);
    return STATUS_OK;
}

enum status task_plain(const struct task_request *request, struct buffer *text, struct error *error)
{
    if (request->count > 1)
        return bad_input(error,
                         "unexpected \"%s\"; a recording from each device needs --task speech",
                         request->recordings[1]);
    struct draft draft = {0};
    enum status status = draft_for(request->recordings[0], request->nodes, &draft, error);
    *text = draft.text;
    arena_free(&draft.arena);
    return status;
}
