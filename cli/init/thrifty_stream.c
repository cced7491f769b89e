/* A stream misses the exact components in three ways. Its nodes may get too few turns after the
 * components have settled. Its sketch blurs components of similar strength. And rounding noise can
 * pass for a component where a node's weights are nearly dependent. More turns leave fewer bytes
 * for each sketch, so several schedules are tried for each budget, and the first safe one wins. */
#include "init/thrifty_stream.h"

#include <math.h>

#include "base/bounds.h"
#include "config/load.h"
#include "init/draft_outlook.h"
#include "init/sharing.h"
#include "init/stream_accuracy.h"

#define MOST_ERROR 0.12 /* as a sine; a cosine of 0.99 is 0.141 */
/* The rounding noise of all senders together is `margin` dB below the weakest output. A sender's
 * part must stay harmless when an updater divides it by that node's least share of the filter. */
#define MARGIN 55
#define LEAST_SHARE_OVER_NOISE 100
/* Coded rows may cost more than forecast. Near the fewest rows, turns would then be left out. */
#define LEAST_ROWS_OVER_FEWEST 1.25
#define SHORTEST_BATCH 32
#define FEWEST_NODES 2

static const double budgets[] = {0.1, 0.2, 0.3, 0.5};
static const size_t round_counts[] = {12, 8, 6, 4}; /* turns for each node, in the whole run */

/* From the most basic to the most specific. The furthest that any trial got is reported. */
enum obstacle {
    OBSTACLE_BUDGET,
    OBSTACLE_GAPS,
    OBSTACLE_TURNS,
    OBSTACLE_WEAK_NODE,
    OBSTACLE_NONE
};

static const char *const reasons[] = {
    [OBSTACLE_BUDGET] = "half of the raw bytes is too little for the output and the learning",
    [OBSTACLE_GAPS] = "the components are too close in strength to tell apart on that budget",
    [OBSTACLE_TURNS] = "the nodes would get too few turns",
    [OBSTACLE_WEAK_NODE] = "a node has too little of one component to send it rounded",
};

struct search {
    struct arena arena;
    struct draft *draft;
    struct buffer *text;
    bool is_measured;
    const char *fault; /* why the recording could not be measured, or NULL */
    struct stream_subject subject;
    /* For the present nodes and each count of rounds; `least_share` is -1 until it is made. */
    struct rehearsal rehearsals[COUNT_OF(round_counts)];
    enum obstacle furthest;
};

/* Reads the recording as the present text would. This waits until some budget could pay for a
 * stream. The order of the channels is the same for any number of nodes. */
static bool measure(struct search *search)
{
    if (search->is_measured)
        return !search->fault;
    struct covariance_history *history = &search->subject.history;
    struct config config = {0};
    struct error error;
    search->is_measured = true;
    if (montage_channels(&search->draft->montage) > HISTORY_MOST_CHANNELS)
        search->fault = "there are too many channels to foresee its accuracy";
    else if (config_parse(&config, "network.yaml", buffer_span(search->text), &error) !=
                 STATUS_OK ||
             covariance_history_read(&search->arena, &config, search->draft->montage.samples,
                                     history, &error) != STATUS_OK ||
             !eigen_symmetric(&search->arena, history->snapshots[history->count - 1].sum,
                              &search->subject.exact))
        search->fault = "its accuracy could not be measured";
    else if (history->has_gaps) /* under a budget, a few of them can halve the turns */
        search->fault = "missing samples would cost the nodes many of their turns";
    config_free(&config);
    return !search->fault;
}

static struct rehearsal rehearsal_of(struct search *search, size_t choice, size_t batch)
{
    const struct draft *draft = search->draft;
    if (search->rehearsals[choice].least_share >= 0)
        return search->rehearsals[choice];
    size_t *channels = arena_take(&search->arena, draft->node_count, sizeof *channels);
    for (size_t k = 0; k < draft->node_count; k++)
        channels[k] = draft->nodes[k].count;
    return search->rehearsals[choice] = stream_rehearse(
               &search->subject, (struct stream_schedule){channels, draft->node_count, batch});
}

/* `choice` is the place in `round_counts` that gave the pacing's batch. */
static enum obstacle judge(struct search *search, struct pacing pacing, size_t choice)
{
    if (pacing.batch < SHORTEST_BATCH)
        return OBSTACLE_BUDGET;
    draft_text_put(search->text, search->draft, pacing);
    struct draft_outlook outlook = draft_outlook_of(search->draft, search->text);
    if (outlook.iterations < 1 ||
        (double)outlook.sent_rows < LEAST_ROWS_OVER_FEWEST * (double)outlook.fewest_rows ||
        !measure(search))
        return OBSTACLE_BUDGET;
    /* The rows that are sent are a sketch of the kept sketch, so the variances of both add up. */
    double rows = 1 / (1 / (double)outlook.sent_rows + 1 / (double)outlook.kept_rows);
    double blur = stream_error_of_sketch(&search->subject, rows);
    if (blur > MOST_ERROR)
        return OBSTACLE_GAPS;
    struct rehearsal rehearsal = rehearsal_of(search, choice, pacing.batch);
    if (blur + rehearsal.error > MOST_ERROR)
        return rehearsal.error > MOST_ERROR / 3 ? OBSTACLE_TURNS : OBSTACLE_GAPS;
    double noise = pow(10, -MARGIN / 10.0) / (double)(search->draft->node_count - 1);
    return rehearsal.least_share < LEAST_SHARE_OVER_NOISE * noise ? OBSTACLE_WEAK_NODE
                                                                  : OBSTACLE_NONE;
}

static bool try_present_nodes(struct search *search, struct pacing *pacing)
{
    const struct draft *draft = search->draft;
    for (size_t r = 0; r < COUNT_OF(round_counts); r++)
        search->rehearsals[r].least_share = -1;
    for (size_t b = 0; b < COUNT_OF(budgets); b++) {
        for (size_t r = 0; r < COUNT_OF(round_counts); r++) {
            size_t turns = round_counts[r] * draft->node_count;
            *pacing = (struct pacing){.budget = budgets[b],
                                      .batch = (size_t)(draft->montage.samples / turns),
                                      .margin = MARGIN};
            enum obstacle obstacle = judge(search, *pacing, r);
            if (obstacle == OBSTACLE_NONE)
                return true;
            search->furthest = obstacle > search->furthest ? obstacle : search->furthest;
        }
    }
    return false;
}

static const char *reason_of(const struct search *search)
{
    if (search->fault)
        return search->fault;
    if (search->furthest == OBSTACLE_TURNS &&
        stream_error_of_start(&search->subject, search->draft->montage.samples * 3 / 4) >
            MOST_ERROR / 2)
        return "the last quarter of the recording still changes the components";
    return reasons[search->furthest];
}

struct pacing thrifty_stream_find(struct draft *draft, struct buffer *text)
{
    struct search search = {.draft = draft, .text = text, .subject.outputs = draft->components};
    struct prefilter_choice prefilters = draft->prefilters;
    size_t most = draft->node_count;
    size_t fewest = draft->request->nodes > 0 ? most : max_size(FEWEST_NODES, draft->montage.count);
    if (prefilters.rate == 0) { /* `memory` is in seconds, but any rate serves one so long */
        draft->prefilters.rate = usual_rates[0];
        draft->prefilters.rate_is_guessed = true;
    }
    struct pacing pacing = {0};
    bool is_found = false;
    for (size_t nodes = most; nodes >= fewest && !is_found; nodes--) {
        sharing_set_nodes(draft, nodes);
        is_found = try_present_nodes(&search, &pacing);
    }
    if (!is_found) {
        draft->prefilters = prefilters;
        sharing_set_nodes(draft, most);
        pacing = (struct pacing){.batch = BATCH_ALL, .why_no_stream = reason_of(&search)};
    } else if (draft->node_count < most) {
        buffer_printf(&draft->notes,
                      "# On more nodes, half of the raw bytes would not give accurate "
                      "components.\n");
    }
    arena_free(&search.arena);
    return pacing;
}
