#include "dashboard.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/bounds.h"

#define LABEL_WIDTH 11
#define NAME_WIDTH 18
/* Above and below the rows of the nodes, with room for a reason. */
#define OTHER_ROWS 12

static const enum ink run_inks[RUN_STATES] = {[RUN_RUNNING] = INK_GREEN,
                                              [RUN_WAITING] = INK_YELLOW,
                                              [RUN_FINISHED] = INK_CYAN,
                                              [RUN_FAILED] = INK_RED};
static const enum ink node_inks[NODE_STATES] = {[NODE_ACTIVE] = INK_GREEN,
                                                [NODE_SILENT] = INK_DIM,
                                                [NODE_WAITING] = INK_YELLOW,
                                                [NODE_DOWN] = INK_RED};

bool dashboard_open(struct dashboard *dashboard)
{
    *dashboard = (struct dashboard){0};
    return screen_open(&dashboard->screen);
}

static void remember(struct dashboard *dashboard, struct progress progress)
{
    double *values = dashboard->objectives;
    if (progress.iteration == dashboard->iteration || !isfinite(progress.objective))
        return;
    if (progress.iteration < dashboard->iteration) /* another run */
        dashboard->objective_count = 0;
    if (dashboard->objective_count == SPARK_LENGTH)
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
    screen_cell(screen, INK_DIM, -LABEL_WIDTH, "objective");
    screen_put(screen, INK_BOLD, count > 0 ? "%-13.6g" : "-", values[count - (count > 0)]);
    for (size_t i = 0; i < count; i++)
        screen_put(screen, INK_CYAN, "%s",
                   bars[screen->unicode]
                       [range > 0 ? (size_t)fmin(8 * ((values[i] - least) / range), 7) : 0]);
    screen_end_line(screen);
}

static void draw_headline(struct screen *screen, const struct picture *picture,
                          struct progress progress, size_t holder)
{
    screen_cell(screen, run_inks[picture->state], -LABEL_WIDTH, run_state_names[picture->state]);
    if (picture->state == RUN_IDLE)
        screen_put(screen, INK_PLAIN, "until `dasfctl start`");
    if (progress.iteration > 0)
        screen_put(screen, INK_PLAIN, "iteration %" PRIu64 ", stationarity %.2g",
                   progress.iteration, progress.stationarity);
    if (progress.iteration > 0 && progress.weight > 0)
        screen_put(screen, INK_PLAIN, ", weight %.4g", progress.weight);
    screen_end_line(screen);
    screen_cell(screen, INK_DIM, -LABEL_WIDTH, "token");
    screen_put(screen, INK_PLAIN, "%s", holder == NO_NODE ? "-" : picture->nodes[holder].name);
    screen_end_line(screen);
}

struct tally {
    double sent, raw;
    size_t used, channels;
};

/* Adds the names of the channels in use to `names`, if that is given. */
static void tally_add(struct tally *tally, const struct report *node, struct buffer *names)
{
    tally->sent += (double)node->bytes_sent;
    tally->raw += (double)node->bytes_raw;
    for (const struct shown_filter *shown = node->filters; shown < node->filters + SIDES; shown++) {
        for (size_t c = 0; c < shown->channel_count && shown->block.cols > 0; c++) {
            bool used = shown_filter_uses(shown, c);
            tally->channels++;
            tally->used += used;
            if (used && names)
                buffer_printf(names, "%s%s", names->size > 0 ? ", " : "", shown->channels[c]);
        }
    }
}

static void draw_tally(struct screen *screen, enum ink ink, struct tally tally)
{
    char channels[48] = "-";
    if (tally.channels > 0)
        snprintf(channels, sizeof channels, "%zu/%zu", tally.used, tally.channels);
    screen_cell(screen, ink, 10, phrase_bytes(tally.sent).text);
    screen_cell(screen, ink, 10, phrase_bytes(tally.raw).text);
    screen_cell(screen, ink, 10, phrase_share(tally.sent, tally.raw).text);
    screen_cell(screen, ink, 11, channels);
    screen_end_line(screen);
}

static void draw_node(struct screen *screen, const struct report *node, bool has_token)
{
    struct tally tally = {0};
    char lag[32];
    snprintf(lag, sizeof lag, "%.*f s", node->lag < 100, node->lag);
    tally_add(&tally, node, NULL);
    screen_cell(screen, INK_CYAN, -2, !has_token ? "" : screen->unicode ? "●" : "*");
    screen_cell(screen, has_token ? INK_BOLD : INK_PLAIN, -NAME_WIDTH, node->name);
    screen_put(screen, node_inks[node->state], " %-8s", node_state_names[node->state]);
    if (node->state == NODE_DOWN) {
        screen_end_line(screen);
        return;
    }
    screen_cell(screen, node->lag > 0 ? INK_YELLOW : INK_PLAIN, 9, lag);
    draw_tally(screen, INK_PLAIN, tally);
}

static bool has_trouble(const struct report *node)
{
    return node->state == NODE_WAITING || node->state == NODE_DOWN;
}

/* Where not all fit, those in trouble come before others. */
static void draw_nodes(struct screen *screen, const struct picture *picture, size_t holder)
{
    size_t room = max_size(screen->rows, OTHER_ROWS + 2) - OTHER_ROWS, troubled = 0, hidden = 0;
    for (size_t i = 0; i < picture->node_count; i++)
        troubled += has_trouble(&picture->nodes[i]);
    size_t rooms[2] = {room - min_size(room, troubled), room};
    screen_put(screen, INK_DIM, "  %-*s %-8s%9s%10s%10s%10s%11s", NAME_WIDTH, "node", "state",
               "lag", "sent", "raw", "sent/raw", "channels");
    screen_end_line(screen);
    for (size_t i = 0; i < picture->node_count; i++) {
        size_t *left = &rooms[has_trouble(&picture->nodes[i])];
        hidden += *left == 0;
        if (*left > 0)
            draw_node(screen, &picture->nodes[i], i == holder);
        *left -= *left > 0;
    }
    char label[64];
    snprintf(label, sizeof label, hidden > 0 ? "  total, with %zu not shown" : "  total", hidden);
    screen_cell(screen, INK_BOLD, -(NAME_WIDTH + 20), label);
}

static void draw_reasons(struct screen *screen, const struct picture *picture)
{
    if (picture->state == RUN_WAITING || picture->state == RUN_FAILED)
        screen_wrap(screen, run_inks[picture->state], 2, picture->reason.text);
    for (size_t i = 0; i < picture->node_count; i++) {
        const struct report *node = &picture->nodes[i];
        struct error line;
        if (!has_trouble(node))
            continue;
        error_set(&line, STATUS_OK, "node \"%s\" is %s: %s", node->name,
                  node_state_names[node->state], node->reason);
        if (!strstr(picture->reason.text, line.text))
            screen_wrap(screen, node_inks[node->state], 2, line.text);
    }
    for (size_t i = 0; i < picture->warning_count && !picture_has_ended(picture); i++)
        screen_wrap(screen, INK_YELLOW, 2, picture->warnings[i]);
}

void dashboard_draw(struct dashboard *dashboard, const struct picture *picture,
                    const struct report *latest)
{
    struct screen *screen = &dashboard->screen;
    bool newer =
        latest->run == picture->run && latest->progress.iteration > picture->progress.iteration;
    struct progress progress = newer ? latest->progress : picture->progress;
    size_t turn = newer ? latest->turn : picture->turn;
    size_t holder = picture->state == RUN_RUNNING && turn < picture->node_count ? turn : NO_NODE;
    struct tally total = {0};
    struct buffer names = {0};
    for (size_t i = 0; i < picture->node_count; i++)
        tally_add(&total, &picture->nodes[i], &names);
    remember(dashboard, progress);

    screen_begin(screen);
    draw_headline(screen, picture, progress, holder);
    draw_objective(dashboard);
    screen_end_line(screen);
    draw_nodes(screen, picture, holder);
    draw_tally(screen, INK_BOLD, total);
    screen_end_line(screen);
    draw_reasons(screen, picture);
    if (total.used > 0) {
        screen_cell(screen, INK_DIM, -LABEL_WIDTH, "in use");
        screen_wrap(screen, INK_PLAIN, LABEL_WIDTH,
                    total.used < total.channels || total.used <= 16 ? (const char *)names.data
                                                                    : "every channel");
    }
    screen_show(screen);
    buffer_free(&names);
}
