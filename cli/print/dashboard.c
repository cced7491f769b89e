/* Lays out the dashboard, from the top: the run's state and quality, the iteration, the token, the
 * objective's sparkline, a row for each node, troubles, the busiest node, the clocks, and the
 * channels in use.
 */
#include "print/dashboard.h"

#include <assert.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/bounds.h"
#include "print/bit_rate.h"
#include "print/channels_in_use.h"
#include "print/clocks.h"
#include "print/notes.h"
#include "print/quality.h"

#define LABEL_WIDTH 11
#define NAME_WIDTH 18
/* Rows of the screen that are kept for what is above and below the nodes. They include the rows
 * for a short reason, so that the table does not jump when one comes. */
#define OTHER_ROWS 13
#define REASON_ROWS 2

static const enum text_style run_styles[RUN_STATES] = {[RUN_RUNNING] = STYLE_GREEN,
                                                       [RUN_WAITING] = STYLE_YELLOW,
                                                       [RUN_FINISHED] = STYLE_CYAN,
                                                       [RUN_FAILED] = STYLE_RED};
static const enum text_style node_styles[NODE_STATES] = {[NODE_ACTIVE] = STYLE_GREEN,
                                                         [NODE_SILENT] = STYLE_DIM,
                                                         [NODE_WAITING] = STYLE_YELLOW,
                                                         [NODE_DOWN] = STYLE_RED};

bool dashboard_open(struct dashboard *dashboard)
{
    *dashboard = (struct dashboard){0};
    return screen_open(&dashboard->screen);
}

/* Adds a new iteration's objective to the sparkline, and drops the oldest value if that is full. */
static void record_objective(struct dashboard *dashboard, struct progress progress)
{
    double *values = dashboard->objectives;
    if (progress.iteration == dashboard->iteration || !isfinite(progress.objective))
        return;
    if (progress.iteration < dashboard->iteration) /* a new run has begun */
        dashboard->objective_count = 0;
    assert(dashboard->objective_count <= SPARKLINE_LENGTH);
    if (dashboard->objective_count == SPARKLINE_LENGTH)
        memmove(values, values + 1, --dashboard->objective_count * sizeof *values);
    if (progress.iteration > 0)
        values[dashboard->objective_count++] = progress.objective;
    dashboard->iteration = progress.iteration;
}

static void draw_objective(struct dashboard *dashboard)
{
    static const char *const bars[2][8] = {{"_", ".", ",", "-", "~", "=", "*", "^"},
                                           {"▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"}};
    struct screen *screen = &dashboard->screen;
    const double *values = dashboard->objectives;
    size_t count = dashboard->objective_count;
    double least = INFINITY, most = -INFINITY;
    for (size_t i = 0; i < count; i++) {
        least = fmin(least, values[i]);
        most = fmax(most, values[i]);
    }
    double range = fmax(most - least, 1e-6 * fabs(most)); /* rounding errors stay flat */
    screen_cell(screen, STYLE_DIM, -LABEL_WIDTH, "objective");
    screen_put(screen, STYLE_BOLD, count > 0 ? "%-13.6g" : "-", values[count - (count > 0)]);
    for (size_t i = 0; i < count; i++)
        screen_put(screen, STYLE_CYAN, "%s",
                   bars[screen->unicode]
                       [range > 0 ? (size_t)fmin(8 * ((values[i] - least) / range), 7) : 0]);
    screen_end_line(screen);
}

/* `holder` is the node that holds the token, or NO_NODE. */
static void draw_headline(struct screen *screen, const struct network_status *network,
                          struct progress progress, size_t holder)
{
    screen_cell(screen, run_styles[network->state], -LABEL_WIDTH, run_state_names[network->state]);
    if (network->state == RUN_IDLE)
        screen_put(screen, STYLE_PLAIN, "until `dasfctl start`");
    screen_put(screen, STYLE_BOLD, "%s", quality_of_run(network).text);
    screen_end_line(screen);
    if (network_status_only_applies(network))
        return;
    screen_cell(screen, STYLE_DIM, -LABEL_WIDTH, "iteration");
    screen_put(screen, STYLE_PLAIN, "%" PRIu64, progress.iteration);
    if (progress.iteration > 0)
        screen_put(screen, STYLE_PLAIN, ", stationarity %.2g", progress.stationarity);
    if (progress.iteration > 0 && progress.weight > 0)
        screen_put(screen, STYLE_PLAIN, ", weight %.4g", progress.weight);
    if (mode_is_frozen(network->mode))
        screen_put(screen, STYLE_CYAN, ", frozen");
    screen_end_line(screen);
    screen_cell(screen, STYLE_DIM, -LABEL_WIDTH, "token");
    screen_put(screen, STYLE_PLAIN, "%s", holder == NO_NODE ? "-" : network->nodes[holder].name);
    screen_end_line(screen);
}

/* The figures in one row of the nodes' table: of one node, or of all. */
struct totals {
    double sent, raw; /* bytes: sent, and of the raw signals */
    size_t used;      /* channels whose coefficients are not all zero */
    size_t channels;
};

static void totals_add(struct totals *totals, const struct report *node)
{
    struct channel_count channels = channels_count_used(node);
    totals->sent += (double)node->bytes_sent;
    totals->raw += (double)node->bytes_raw;
    totals->used += channels.used;
    totals->channels += channels.all;
}

static void draw_totals(struct screen *screen, enum text_style style, struct totals totals)
{
    char channels[48] = "-";
    if (totals.channels > 0)
        snprintf(channels, sizeof channels, "%zu/%zu", totals.used, totals.channels);
    screen_cell(screen, style, 10, phrase_bytes(totals.sent).text);
    screen_cell(screen, style, 10, phrase_bytes(totals.raw).text);
    screen_cell(screen, style, 10, phrase_share(totals.sent, totals.raw).text);
    screen_cell(screen, style, 11, channels);
    screen_end_line(screen);
}

static void draw_node(struct screen *screen, const struct report *node, bool has_token)
{
    struct totals totals = {0};
    char lag[32];
    snprintf(lag, sizeof lag, "%.*f s", node->lag < 100, node->lag);
    totals_add(&totals, node);
    screen_cell(screen, STYLE_CYAN, -2, !has_token ? "" : screen->unicode ? "●" : "*");
    screen_cell(screen, has_token ? STYLE_BOLD : STYLE_PLAIN, -NAME_WIDTH, node->name);
    screen_put(screen, node_styles[node->state], " %-8s", node_state_names[node->state]);
    if (node->state == NODE_DOWN) {
        screen_end_line(screen);
        return;
    }
    screen_cell(screen, node->lag > 0 ? STYLE_YELLOW : STYLE_PLAIN, 9, lag);
    draw_totals(screen, STYLE_PLAIN, totals);
}

static bool is_waiting_or_down(const struct report *node)
{
    return node->state == NODE_WAITING || node->state == NODE_DOWN;
}

/* Draws a row for each node, and the label of the totals' row. If not all fit, nodes that are
 * waiting or down get their rows first. `other_rows` are kept for the rest of the display. */
static void draw_nodes(struct screen *screen, const struct network_status *network, size_t holder,
                       size_t other_rows)
{
    size_t room = max_size(screen->rows, other_rows + 2) - other_rows, waiting_or_down = 0,
           hidden = 0;
    for (size_t i = 0; i < network->node_count; i++)
        waiting_or_down += is_waiting_or_down(&network->nodes[i]);
    /* Rows that are left: for the nodes that are well, and for those that are waiting or down. */
    size_t rooms[2] = {room - min_size(room, waiting_or_down), room};
    screen_put(screen, STYLE_DIM, "  %-*s %-8s%9s%10s%10s%10s%11s", NAME_WIDTH, "node", "state",
               "lag", "sent", "raw", "sent/raw", "channels");
    screen_end_line(screen);
    for (size_t i = 0; i < network->node_count; i++) {
        size_t *left = &rooms[is_waiting_or_down(&network->nodes[i])];
        hidden += *left == 0;
        if (*left > 0)
            draw_node(screen, &network->nodes[i], i == holder);
        *left -= *left > 0;
    }
    char label[64];
    snprintf(label, sizeof label, hidden > 0 ? "  total, with %zu not shown" : "  total", hidden);
    screen_cell(screen, STYLE_BOLD, -(NAME_WIDTH + 20), label);
}

/* A line below the table, on something that is or was wrong. */
struct trouble {
    enum text_style style;
    const char *text;
};

struct troubles {
    struct trouble *items;
    size_t count;
    size_t rows; /* of the screen, about, that they take when wrapped */
};

static void troubles_add(struct troubles *troubles, enum text_style style, const char *text)
{
    troubles->items[troubles->count++] = (struct trouble){style, text};
    troubles->rows += 1 + text_width(text) / SCREEN_COLUMNS;
}

/* The most urgent come first, since the screen may be too short for all: why the run or a node is
 * held up, without saying the same twice; the warnings of a run under way; and the counts. */
static struct troubles troubles_of(struct arena *arena, const struct network_status *network)
{
    struct notes notes = notes_of(arena, network);
    struct troubles troubles = {.items = arena_take(arena, 1 + notes.count + network->warning_count,
                                                    sizeof(struct trouble))};
    const struct note *note = notes.items, *end = notes.items + notes.count;
    if (network->state == RUN_WAITING || network->state == RUN_FAILED)
        troubles_add(&troubles, run_styles[network->state], network->reason.text);
    for (; note < end && note->kind == NOTE_REASON; note++)
        if (!strstr(network->reason.text, note->text))
            troubles_add(&troubles, node_styles[network->nodes[note->node].state], note->text);
    for (size_t i = 0; i < network->warning_count && !network_status_has_ended(network); i++)
        troubles_add(&troubles, STYLE_YELLOW, network->warnings[i]);
    for (; note < end; note++)
        troubles_add(&troubles, STYLE_PLAIN, note->text);
    return troubles;
}

static void draw_labelled(struct screen *screen, const char *label, const char *text)
{
    screen_cell(screen, STYLE_DIM, -LABEL_WIDTH, label);
    screen_wrap(screen, STYLE_PLAIN, LABEL_WIDTH, text);
}

void dashboard_draw(struct dashboard *dashboard, const struct network_status *network,
                    const struct report *latest)
{
    struct screen *screen = &dashboard->screen;
    bool newer =
        latest->run == network->run && latest->progress.iteration > network->progress.iteration;
    struct progress progress = newer ? latest->progress : network->progress;
    size_t turn = newer ? latest->turn : network->turn;
    bool learns = network->state == RUN_RUNNING && !mode_is_frozen(network->mode);
    size_t holder = learns && turn < network->node_count ? turn : NO_NODE;
    struct totals total = {0};
    struct buffer names = {0}, clocks = {0};
    struct arena arena = {0};
    struct troubles troubles = troubles_of(&arena, network);
    bool has_busiest = network_status_busiest(network);
    for (size_t i = 0; i < network->node_count; i++)
        totals_add(&total, &network->nodes[i]);
    record_objective(dashboard, progress);
    clocks_describe(network, &clocks);
    size_t clock_rows = clocks.size > 0 ? 1 + clocks.size / (SCREEN_COLUMNS - LABEL_WIDTH) : 0;

    screen_begin(screen);
    draw_headline(screen, network, progress, holder);
    if (!network_status_only_applies(network))
        draw_objective(dashboard);
    screen_end_line(screen);
    draw_nodes(screen, network, holder,
               OTHER_ROWS + has_busiest + clock_rows + max_size(troubles.rows, REASON_ROWS) -
                   REASON_ROWS);
    draw_totals(screen, STYLE_BOLD, total);
    screen_end_line(screen);
    for (size_t i = 0; i < troubles.count; i++)
        screen_wrap(screen, troubles.items[i].style, 2, troubles.items[i].text);
    if (has_busiest)
        draw_labelled(screen, "busiest", phrase_busiest(network).text);
    if (clocks.size > 0)
        draw_labelled(screen, "clocks", (const char *)clocks.data);
    if (total.used > 0) {
        channels_describe_used(network, &names);
        draw_labelled(screen, "in use", (const char *)names.data);
    }
    screen_show(screen);
    buffer_free(&names);
    buffer_free(&clocks);
    arena_free(&arena);
}
