#include "show.h"

#include <inttypes.h>
#include <string.h>

#include "base/bounds.h"
#include "base/log.h"
#include "json.h"
#include "table.h"

static void print_headline(const struct picture *picture, FILE *to)
{
    struct progress progress = picture->progress;
    fputs(run_state_names[picture->state], to);
    if (picture->state == RUN_IDLE)
        fputs(": no run has been started", to);
    if (progress.iteration > 0)
        fprintf(to, " %s iteration %" PRIu64 ": objective %.6g, stationarity %.2g",
                picture_has_ended(picture) ? "after" : "at", progress.iteration, progress.objective,
                progress.stationarity);
    if (progress.iteration > 0 && progress.weight > 0)
        fprintf(to, ", weight %.6g", progress.weight);
    if (picture->state == RUN_FAILED)
        fprintf(to, "\n%s", picture->reason.text);
    fputs("\n\n", to);
}

static void add_traffic(struct table *table, double sent, double raw)
{
    table_cell(table, "%s", phrase_bytes(sent).text);
    table_cell(table, "%s", phrase_bytes(raw).text);
    table_share(table, sent, raw);
}

static void print_nodes(const struct picture *picture, FILE *to)
{
    static const char *const titles[] = {"node", "state", "sent", "raw", "sent/raw"};
    struct table table = {.alignment = "llrrr"};
    double sent = 0, raw = 0;
    for (size_t i = 0; i < COUNT_OF(titles); i++)
        table_cell(&table, "%s", titles[i]);
    for (const struct report *node = picture->nodes; node < picture->nodes + picture->node_count;
         node++) {
        table_cell(&table, "%s", node->name);
        table_cell(&table, "%s", node_state_names[node->state]);
        add_traffic(&table, (double)node->bytes_sent, (double)node->bytes_raw);
        sent += (double)node->bytes_sent;
        raw += (double)node->bytes_raw;
    }
    table_cell(&table, "total");
    table_cell(&table, "%s", "");
    add_traffic(&table, sent, raw);
    table_print(&table, to);
    const char *gap = "\n";
    for (const struct report *node = picture->nodes; node < picture->nodes + picture->node_count;
         node++) {
        if (node->state != NODE_WAITING && node->state != NODE_DOWN)
            continue;
        fprintf(to, "%snode \"%s\" is %s: %s\n", gap, node->name, node_state_names[node->state],
                node->reason);
        gap = "";
    }
}

static size_t outputs_of(const struct picture *picture)
{
    size_t outputs = 0;
    for (size_t i = 0; i < picture->node_count; i++)
        outputs = max_size(outputs, picture->nodes[i].filter.cols);
    return min_size(outputs, MAX_OUTPUTS);
}

static void print_coefficients(const struct picture *picture, FILE *to)
{
    size_t outputs = outputs_of(picture), rows = 0, kept = 0;
    char alignment[MAX_OUTPUTS + 3] = "ll";
    struct table table = {.alignment = alignment};
    memset(alignment + 2, 'r', outputs);
    table_cell(&table, "node");
    table_cell(&table, "channel");
    for (size_t q = 0; q < outputs; q++)
        table_cell(&table, "out%zu", q + 1);
    for (const struct report *node = picture->nodes; node < picture->nodes + picture->node_count;
         node++) {
        for (size_t i = 0; i < node->filter.rows && node->filter.cols == outputs; i++, rows++) {
            if (matrix_is_zero(matrix_rows(node->filter, i, 1)))
                continue;
            kept++;
            table_cell(&table, "%s", node->name);
            table_cell(&table, "%s", node->channels[i]);
            for (size_t q = 0; q < outputs; q++)
                table_cell(&table, AT(node->filter, i, q) == 0 ? "0" : "%#.6g",
                           AT(node->filter, i, q));
        }
    }
    if (rows > 0)
        fprintf(to, "\n%zu of %zu channels kept%s\n", kept, rows, kept > 0 ? ":" : "");
    if (kept == 0)
        table.cells.size = 0;
    table_print(&table, to);
}

/* A spreadsheet would run a cell that starts like a formula, unless an apostrophe comes first. */
static void print_csv_name(const char *name)
{
    bool quoted = strpbrk(name, ",\"") != NULL;
    printf("%s%s", quoted ? "\"" : "", name[0] && strchr("=+-@", name[0]) ? "'" : "");
    for (; *name; name++)
        printf("%c%s", *name, *name == '"' ? "\"" : "");
    printf("%s", quoted ? "\"" : "");
}

static void print_csv(const struct picture *picture)
{
    printf("node,channel");
    for (size_t q = 0; q < outputs_of(picture); q++)
        printf(",out%zu", q + 1);
    putchar('\n');
    for (const struct report *node = picture->nodes; node < picture->nodes + picture->node_count;
         node++) {
        for (size_t i = 0; i < node->filter.rows; i++) {
            print_csv_name(node->name);
            putchar(',');
            print_csv_name(node->channels[i]);
            for (size_t q = 0; q < node->filter.cols; q++)
                printf(",%.17g", AT(node->filter, i, q) + 0.0);
            putchar('\n');
        }
    }
}

void show_warnings(const struct picture *picture)
{
    fflush(stdout);
    for (size_t i = 0; i < picture->warning_count; i++)
        log_line(LOG_LEVEL_WARNING, "%s", picture->warnings[i]);
}

void show_picture(struct context *context, const struct picture *picture, FILE *to)
{
    if (context->options.json) {
        json_print(json_picture(picture));
        context->printed = true;
    } else if (context->options.csv) {
        print_csv(picture);
    } else {
        print_headline(picture, to);
        print_nodes(picture, to);
        if (picture->with_filter)
            print_coefficients(picture, to);
    }
    show_warnings(picture);
}
