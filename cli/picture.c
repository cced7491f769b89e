#include "picture.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "base/bounds.h"

void picture_clear(struct picture *picture, bool with_filter)
{
    struct arena arena = picture->arena;
    arena_reset(&arena);
    *picture = (struct picture){.arena = arena, .with_filter = with_filter};
}

void picture_add(struct picture *picture, const struct report *report)
{
    if (!picture->nodes) {
        picture->node_count = report->node_count;
        picture->nodes = arena_take(&picture->arena, report->node_count, sizeof *picture->nodes);
        for (size_t i = 0; i < picture->node_count; i++)
            picture->nodes[i] = (struct report){.name = "?", .state = NODE_DOWN, .reason = ""};
    }
    if (report->node >= picture->node_count)
        return;
    picture->nodes[report->node] = *report;
}

const struct report *picture_find(const struct picture *picture, enum node_state state)
{
    for (size_t i = 0; i < picture->node_count; i++)
        if (picture->nodes[i].state == state)
            return &picture->nodes[i];
    return NULL;
}

bool picture_has_ended(const struct picture *picture)
{
    return picture->state >= RUN_FINISHED;
}

enum status picture_verdict(const struct picture *picture, struct error *error)
{
    if (picture->state != RUN_FAILED)
        return STATUS_OK;
    *error = picture->reason;
    return error->status = error->status == STATUS_OK ? STATUS_FAILED : error->status;
}

size_t picture_outputs(const struct picture *picture, enum side side)
{
    size_t outputs = 0;
    for (size_t i = 0; i < picture->node_count; i++)
        outputs = max_size(outputs, picture->nodes[i].filters[side].block.cols);
    return outputs;
}

struct matrix picture_filter(struct picture *picture)
{
    size_t rows = 0;
    for (size_t i = 0; i < picture->node_count; i++)
        rows += picture->nodes[i].filters[SIDE_MAIN].block.rows;
    struct matrix filter = matrix_zeros(&picture->arena, rows, picture_outputs(picture, SIDE_MAIN));
    for (size_t i = 0, row = 0; i < picture->node_count; i++) {
        struct matrix block = picture->nodes[i].filters[SIDE_MAIN].block;
        matrix_copy(matrix_rows(filter, row, block.rows), block);
        row += block.rows;
    }
    return filter;
}

struct trace picture_trace(struct picture *picture)
{
    struct node_summary *nodes = arena_take(&picture->arena, picture->node_count, sizeof *nodes);
    for (size_t i = 0; i < picture->node_count; i++) {
        const struct report *node = &picture->nodes[i];
        struct shown_filter shown = node->filters[SIDE_MAIN];
        nodes[i] = (struct node_summary){node->state,     shown.block.rows, node->bytes_sent,
                                         node->bytes_raw, shown.channels,   shown.channel_count};
    }
    return (struct trace){.progress = picture->progress,
                          .filter = picture_filter(picture),
                          .nodes = nodes,
                          .node_count = picture->node_count};
}

static void warn(struct picture *picture, const char *text)
{
    for (size_t i = 0; i < picture->warning_count; i++)
        if (strcmp(picture->warnings[i], text) == 0)
            return;
    picture->warnings[picture->warning_count++] = arena_text(&picture->arena, text, strlen(text));
}

/* To three digits, and never upwards. */
static double rounded_down(double value)
{
    double unit = pow(10, floor(log10(value)) - 2);
    return floor(value / unit * (1 - 1e-9)) * unit;
}

static void warn_of_zero_filter(struct picture *picture)
{
    double weight = 0;
    if (!picture_find(picture, NODE_SILENT))
        return;
    for (const struct report *node = picture->nodes; node < picture->nodes + picture->node_count;
         node++) {
        if (node->state != NODE_SILENT && node->bytes_raw > 0)
            return;
        weight = fmax(weight, node->zero_weight);
    }
    struct error warning;
    if (weight > 0 && isfinite(weight))
        error_set(&warning, STATUS_OK,
                  "the weight %g makes the whole filter zero; a weight of %g or less would not",
                  picture->progress.weight, rounded_down(weight));
    else
        error_set(&warning, STATUS_OK,
                  "the whole filter is zero: nothing in the inputs helps, whatever the weight");
    warn(picture, warning.text);
}

/* One warning for each cause, however many nodes met it. */
static void warn_of_trouble(struct picture *picture, const char *trouble)
{
    uint64_t turns = 0;
    for (size_t i = 0; i < picture->node_count; i++)
        if (picture->nodes[i].unsolved > 0 && strcmp(picture->nodes[i].trouble, trouble) == 0)
            turns += picture->nodes[i].unsolved;
    struct error warning;
    error_set(&warning, STATUS_OK, "in %" PRIu64 " of %" PRIu64 " iterations, %s", turns,
              picture->progress.iteration, trouble);
    warn(picture, warning.text);
}

static void collect_warnings(struct picture *picture)
{
    size_t room = 3;
    for (size_t i = 0; i < picture->node_count; i++)
        room += picture->nodes[i].warning_count + 1;
    picture->warnings = arena_take(&picture->arena, room, sizeof *picture->warnings);
    for (const struct report *node = picture->nodes; node < picture->nodes + picture->node_count;
         node++) {
        for (size_t i = 0; i < node->warning_count; i++)
            warn(picture, node->warnings[i]);
        if (node->unsolved > 0 && picture->state != RUN_FAILED)
            warn_of_trouble(picture, node->trouble);
    }
    if (progress_is_stuck(picture->progress, picture->node_count) && picture->state != RUN_FAILED)
        warn(picture, "the filter has stalled short of a stationary point: no node can improve it "
                      "on its own turn; another run.seed or weight may get further");
    struct progress progress = picture->progress;
    if (progress.kept > picture->keep && picture->state == RUN_FINISHED) {
        struct error warning;
        error_set(
            &warning, STATUS_OK,
            "keep is %zu, but no weight that was tried met the constraints with fewer than %zu",
            picture->keep, progress.kept);
        warn(picture, warning.text);
    }
    if (picture->keep == 0)
        warn_of_zero_filter(picture);
}

/* A live run goes on around nodes that are down or waiting, unless it says that it cannot. */
static void explain_waiting(struct picture *picture)
{
    size_t wanted = picture->progress.wanted;
    bool wants = wanted < picture->node_count;
    const struct report *cause = wants ? &picture->nodes[wanted] : NULL;
    if (picture->live && !wants)
        return;
    if (!wants || (cause->state != NODE_DOWN && cause->state != NODE_WAITING)) {
        const struct report *other = picture_find(picture, NODE_DOWN);
        other = other ? other : picture_find(picture, NODE_WAITING);
        cause = other ? other : cause;
    }
    if (!cause)
        return;
    picture->state = RUN_WAITING;
    if (cause->state == NODE_DOWN || cause->state == NODE_WAITING)
        error_set(&picture->reason, STATUS_OK, "node \"%s\" is %s: %s", cause->name,
                  node_state_names[cause->state], cause->reason);
    else
        error_set(&picture->reason, STATUS_OK, "no samples have come from node \"%s\"",
                  cause->name);
    if (wants && cause == &picture->nodes[wanted] && picture->progress.iteration > 0)
        error_prefix(&picture->reason, "the filter is held, for want of %s",
                     picture->progress.wanted_role == ROLE_INPUT
                         ? "samples"
                         : role_names[picture->progress.wanted_role]);
}

void picture_summarise(struct picture *picture)
{
    /* While the news spreads, an early end outranks running, and running outranks finished. */
    static const int rank[RUN_STATES] = {
        [RUN_FINISHED] = 1, [RUN_RUNNING] = 2, [RUN_STOPPED] = 3, [RUN_FAILED] = 4};
    const struct report *first = NULL;
    for (size_t i = 0; i < picture->node_count; i++)
        picture->run = picture->nodes[i].run > picture->run ? picture->nodes[i].run : picture->run;
    picture->coherent = true;
    for (size_t i = 0; i < picture->node_count; i++) {
        const struct report *node = &picture->nodes[i];
        if (node->state == NODE_DOWN || node->run != picture->run)
            continue;
        first = first ? first : node;
        picture->taps = node->taps;
        picture->keep = node->keep;
        picture->live = node->live;
        picture->coherent &= node->run_state == first->run_state &&
                             node->progress.iteration == first->progress.iteration;
        if (node == first || node->progress.iteration > picture->progress.iteration) {
            picture->progress = node->progress;
            picture->turn = node->turn;
        }
        if (rank[node->run_state] > rank[picture->state]) {
            picture->state = node->run_state;
            error_set(&picture->reason, node->outcome.status, "%s", node->outcome.text);
        }
    }
    if (picture->state == RUN_RUNNING)
        explain_waiting(picture);
    collect_warnings(picture);
}
