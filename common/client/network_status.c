/* Derives the state of a run, the reason for it and its warnings from the nodes' reports. The
 * reports are taken at slightly different times, so they need not agree. */
#include "client/network_status.h"

#include <assert.h>
#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "base/bounds.h"

void network_status_clear(struct network_status *network, bool with_filter)
{
    struct arena arena = network->arena;
    arena_reset(&arena);
    *network = (struct network_status){.arena = arena, .with_filter = with_filter};
}

void network_status_add(struct network_status *network, const struct report *report)
{
    if (!network->nodes) {
        network->node_count = report->node_count;
        network->nodes = arena_take(&network->arena, report->node_count, sizeof *network->nodes);
        for (size_t i = 0; i < network->node_count; i++)
            network->nodes[i] = (struct report){.name = "?", .state = NODE_DOWN, .reason = ""};
    }
    if (report->node >= network->node_count)
        return;
    network->nodes[report->node] = *report;
}

void network_status_hide_filter(struct network_status *network)
{
    network->with_filter = false;
}

const struct report *network_status_find(const struct network_status *network,
                                         enum node_state state)
{
    for (size_t i = 0; i < network->node_count; i++)
        if (network->nodes[i].state == state)
            return &network->nodes[i];
    return NULL;
}

bool network_status_has_ended(const struct network_status *network)
{
    return network->state >= RUN_FINISHED;
}

bool network_status_only_applies(const struct network_status *network)
{
    return network->state != RUN_IDLE && mode_is_frozen(network->mode) &&
           network->progress.iteration == 0;
}

enum status network_status_outcome(const struct network_status *network, struct error *error)
{
    if (network->state != RUN_FAILED)
        return STATUS_OK;
    *error = network->reason;
    return error->status = error->status == STATUS_OK ? STATUS_FAILED : error->status;
}

/* A node whose input has stalled goes on sending, so its own seconds would overstate its rate. */
double network_status_bit_rate(const struct network_status *network, const struct report *node)
{
    bool is_known = network->seconds > 0 && node->run == network->run;
    return is_known ? 8 * (double)node->bytes_sent / network->seconds : 0;
}

const struct report *network_status_busiest(const struct network_status *network)
{
    const struct report *busiest = NULL;
    double most = 0;
    for (size_t i = 0; i < network->node_count; i++) {
        double rate = network_status_bit_rate(network, &network->nodes[i]);
        busiest = rate > most ? &network->nodes[i] : busiest;
        most = fmax(most, rate);
    }
    return busiest;
}

size_t network_status_outputs(const struct network_status *network, enum side side)
{
    size_t outputs = 0;
    for (size_t i = 0; i < network->node_count; i++)
        outputs = max_size(outputs, network->nodes[i].filters[side].block.cols);
    return outputs;
}

struct matrix network_status_filter(struct network_status *network)
{
    assert(network->with_filter);
    size_t rows = 0;
    for (size_t i = 0; i < network->node_count; i++)
        rows += network->nodes[i].filters[SIDE_MAIN].block.rows;
    struct matrix filter =
        matrix_zeros(&network->arena, rows, network_status_outputs(network, SIDE_MAIN));
    for (size_t i = 0, row = 0; i < network->node_count; i++) {
        struct matrix block = network->nodes[i].filters[SIDE_MAIN].block;
        matrix_copy(matrix_rows(filter, row, block.rows), block);
        row += block.rows;
    }
    return filter;
}

struct trace network_status_trace(struct network_status *network)
{
    struct node_summary *nodes = arena_take(&network->arena, network->node_count, sizeof *nodes);
    for (size_t i = 0; i < network->node_count; i++) {
        const struct report *node = &network->nodes[i];
        struct shown_filter shown = node->filters[SIDE_MAIN];
        nodes[i] = (struct node_summary){.state = node->state,
                                         .rows = shown.block.rows,
                                         .bytes_sent = node->bytes_sent,
                                         .bytes_raw = node->bytes_raw,
                                         .channels = shown.channels,
                                         .channel_count = shown.channel_count,
                                         .patterns = shown.patterns};
        if (i == network->progress.updater)
            nodes[i].quality = network->quality;
    }
    return (struct trace){.progress = network->progress,
                          .filter = network_status_filter(network),
                          .nodes = nodes,
                          .node_count = network->node_count};
}

/* Adds a copy of a warning, unless the same text is there already. */
static void warn(struct network_status *network, const char *text)
{
    for (size_t i = 0; i < network->warning_count; i++)
        if (strcmp(network->warnings[i], text) == 0)
            return;
    network->warnings[network->warning_count++] = arena_text(&network->arena, text, strlen(text));
}

/* Rounds a positive value to three significant digits, strictly downwards, so that a weight that is
 * suggested to the user lies below the threshold. */
static double rounded_down(double value)
{
    double unit = pow(10, floor(log10(value)) - 2);
    return floor(value / unit * (1 - 1e-9)) * unit;
}

/* Warns if every node that has an input is silent, which means that its block is zero. Suggests a
 * weight at which some block would not be. */
static void warn_of_zero_filter(struct network_status *network)
{
    double weight = 0;
    if (!network_status_find(network, NODE_SILENT))
        return;
    for (const struct report *node = network->nodes; node < network->nodes + network->node_count;
         node++) {
        if (node->state != NODE_SILENT && node->bytes_raw > 0)
            return;
        weight = fmax(weight, node->zero_weight);
    }
    struct error warning;
    if (network_status_only_applies(network))
        error_set(&warning, STATUS_OK, "the frozen filter is all zero, and so is the fused signal");
    else if (weight > 0 && isfinite(weight))
        error_set(&warning, STATUS_OK,
                  "the weight %g makes the whole filter zero; a weight of %g or less would not",
                  network->progress.weight, rounded_down(weight));
    else
        error_set(&warning, STATUS_OK,
                  "the whole filter is zero: nothing in the inputs helps, whatever the weight");
    warn(network, warning.text);
}

/* The number is judged when a run is over. A live run has no end, so it is judged once the search
 * for the weight has had this many rounds. */
#define ROUNDS_TO_KEEP 20

static void warn_of_missed_keep(struct network_status *network)
{
    struct progress progress = network->progress;
    bool is_due = network->state == RUN_FINISHED ||
                  (network->live && network->state != RUN_FAILED &&
                   progress.iteration >= ROUNDS_TO_KEEP * network->node_count);
    /* Until some solve has counted the groups, there is no weight. */
    if (!is_due || !(progress.weight > 0) || progress.kept == network->keep)
        return;
    struct error warning;
    if (progress.kept > network->keep)
        error_set(
            &warning, STATUS_OK,
            "keep is %zu, but no weight that was tried met the constraints with fewer than %zu",
            network->keep, progress.kept);
    else
        error_set(&warning, STATUS_OK,
                  "keep is %zu, but only %zu %s kept; the others may be tied or of no use, or the "
                  "search may need a larger run.reuse or run.memory",
                  network->keep, progress.kept, progress.kept == 1 ? "was" : "were");
    warn(network, warning.text);
}

/* Warns of the iterations that found no solution for one cause, summed over all nodes. */
static void warn_of_unsolved(struct network_status *network, const char *trouble)
{
    uint64_t turns = 0;
    for (size_t i = 0; i < network->node_count; i++)
        if (network->nodes[i].unsolved > 0 && strcmp(network->nodes[i].trouble, trouble) == 0)
            turns += network->nodes[i].unsolved;
    struct error warning;
    error_set(&warning, STATUS_OK, "in %" PRIu64 " of %" PRIu64 " iterations, %s", turns,
              network->progress.iteration, trouble);
    warn(network, warning.text);
}

static void collect_warnings(struct network_status *network)
{
    /* Room for the four warnings about the whole run, and for each node's own and its unsolved
     * turns. */
    size_t room = 5;
    bool is_paused = false, will_retry = false;
    for (size_t i = 0; i < network->node_count; i++)
        room += network->nodes[i].warning_count + 1;
    network->warnings = arena_take(&network->arena, room, sizeof *network->warnings);
    for (const struct report *node = network->nodes; node < network->nodes + network->node_count;
         node++) {
        for (size_t i = 0; i < node->warning_count; i++)
            warn(network, node->warnings[i]);
        will_retry |= node->retry_in > 0 && node->run_state == RUN_FAILED;
        is_paused |= node->learning_paused;
        if (node->unsolved > 0 && network->state != RUN_FAILED)
            warn_of_unsolved(network, node->trouble);
    }
    if (progress_is_stuck(network->progress, network->node_count) && network->state != RUN_FAILED)
        warn(network, "the filter has stalled short of a stationary point: no node can improve it "
                      "on its own turn; another run.seed or weight may get further");
    if (will_retry)
        warn(network, "the daemons will try the run again by themselves; `dasfctl stop` ends that");
    if (is_paused && network->state == RUN_RUNNING)
        warn(network, "learning has paused, because the outputs take all of run.budget; raise it, "
                      "or lower run.margin");
    if (network->keep > 0)
        warn_of_missed_keep(network);
    else
        warn_of_zero_filter(network);
}

/* Turns RUN_RUNNING into RUN_WAITING if some node holds the run up, and names that node. A live run
 * goes on around nodes that are down or waiting, unless its progress names one that it needs. */
static void explain_waiting(struct network_status *network)
{
    size_t wanted = network->progress.wanted;
    bool wants = wanted < network->node_count;
    const struct report *cause = wants ? &network->nodes[wanted] : NULL;
    if (network->live && !wants)
        return;
    if (!wants || (cause->state != NODE_DOWN && cause->state != NODE_WAITING)) {
        const struct report *other = network_status_find(network, NODE_DOWN);
        other = other ? other : network_status_find(network, NODE_WAITING);
        cause = other ? other : cause;
    }
    if (!cause)
        return;
    network->state = RUN_WAITING;
    if (cause->state == NODE_DOWN || cause->state == NODE_WAITING)
        error_set(&network->reason, STATUS_OK, "node \"%s\" is %s: %s", cause->name,
                  node_state_names[cause->state], cause->reason);
    else
        error_set(&network->reason, STATUS_OK, "no samples have come from node \"%s\"",
                  cause->name);
    if (wants && cause == &network->nodes[wanted] && network->progress.iteration > 0 &&
        !mode_is_frozen(network->mode))
        error_prefix(&network->reason, "the filter is held, for want of %s",
                     network->progress.wanted_role == ROLE_INPUT
                         ? "samples"
                         : role_names[network->progress.wanted_role]);
}

void network_status_summarise(struct network_status *network)
{
    /* While word of the end spreads, the nodes differ, and the state of highest rank is shown. An
     * early end at any node counts at once, but a run has finished only when it has at every
     * node. */
    static const int rank[RUN_STATES] = {
        [RUN_FINISHED] = 1, [RUN_RUNNING] = 2, [RUN_STOPPED] = 3, [RUN_FAILED] = 4};
    assert(!network->warnings); /* not summarised since it was cleared */
    const struct report *first = NULL;
    for (size_t i = 0; i < network->node_count; i++)
        network->run = network->nodes[i].run > network->run ? network->nodes[i].run : network->run;
    network->consistent = true;
    for (size_t i = 0; i < network->node_count; i++) {
        const struct report *node = &network->nodes[i];
        if (node->state == NODE_DOWN || node->run != network->run)
            continue;
        first = first ? first : node;
        network->taps = node->taps;
        network->keep = node->keep;
        network->live = node->live;
        network->kind = node->kind;
        network->settings = node->settings;
        network->rate = fmax(network->rate, node->rate);
        network->samples = node->samples > network->samples ? node->samples : network->samples;
        network->seconds = fmax(network->seconds, node->seconds);
        network->mode = node->mode > network->mode ? node->mode : network->mode;
        if (node->quality.iteration > network->quality.iteration)
            network->quality = node->quality;
        network->consistent &= node->run_state == first->run_state &&
                               node->progress.iteration == first->progress.iteration;
        if (node == first || node->progress.iteration > network->progress.iteration) {
            network->progress = node->progress;
            network->turn = node->turn;
        }
        if (rank[node->run_state] > rank[network->state]) {
            network->state = node->run_state;
            error_set(&network->reason, node->outcome.status, "%s", node->outcome.text);
        }
    }
    if (network->state == RUN_RUNNING)
        explain_waiting(network);
    collect_warnings(network);
    /* A node reports `active` for as long as it holds a filter, but in a failed run none works. */
    for (size_t i = 0; i < network->node_count && network->state == RUN_FAILED; i++)
        if (network->nodes[i].state == NODE_ACTIVE)
            network->nodes[i].state = NODE_IDLE;
}
