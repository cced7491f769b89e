/* The network's status for people: a headline, a table of the nodes, and notes on single nodes. */
#include "print/show.h"

#include <inttypes.h>
#include <string.h>

#include "base/log.h"
#include "print/bit_rate.h"
#include "print/clocks.h"
#include "print/coefficients.h"
#include "print/json.h"
#include "print/notes.h"
#include "print/quality.h"
#include "print/table.h"

/* The state and what the filter achieves come first. The solver's own figures follow. */
static void print_headline(const struct network_status *network, FILE *to)
{
    struct progress progress = network->progress;
    struct phrase result = quality_of_run(network);
    const char *when = mode_is_frozen(network->mode)       ? "frozen after"
                       : network_status_has_ended(network) ? "after"
                                                           : "at";
    fputs(run_state_names[network->state], to);
    if (network->state == RUN_IDLE)
        fputs(": no run has been started", to);
    fprintf(to, "%s%s\n", result.text[0] != '\0' ? ": " : "", result.text);
    quality_print_values(network->kind, network->quality, to);
    if (progress.iteration > 0) {
        fprintf(to, "%s iteration %" PRIu64 ": objective %.6g, stationarity %.2g", when,
                progress.iteration, progress.objective, progress.stationarity);
        if (progress.weight > 0)
            fprintf(to, ", weight %.6g", progress.weight);
        fputc('\n', to);
    }
    if (progress.skipped > 0)
        fprintf(to, "%" PRIu64 " batch%s filtered but not learned from\n", progress.skipped,
                progress.skipped == 1 ? " was" : "es were");
    if (network->state == RUN_FAILED ||
        (network->state == RUN_WAITING && progress.wanted != NO_NODE))
        fprintf(to, "%s\n", network->reason.text);
    fputc('\n', to);
}

static void add_traffic(struct table *table, double sent, double raw)
{
    table_cell(table, "%s", phrase_bytes(sent).text);
    table_cell(table, "%s", phrase_bytes(raw).text);
    table_cell(table, "%s", phrase_share(sent, raw).text);
}

static void print_nodes(const struct network_status *network, FILE *to)
{
    static const char *const titles[] = {"node",     "state", "sent",  "raw",
                                         "sent/raw", "clock", "offset"};
    bool has_clocks = clocks_are_known(network);
    struct table table = {.alignment = has_clocks ? "llrrrrr" : "llrrr"};
    double sent = 0, raw = 0;
    for (size_t i = 0; i < strlen(table.alignment); i++)
        table_cell(&table, "%s", titles[i]);
    for (const struct report *node = network->nodes; node < network->nodes + network->node_count;
         node++) {
        table_cell(&table, "%s", node->name);
        table_cell(&table, "%s", node_state_names[node->state]);
        add_traffic(&table, (double)node->bytes_sent, (double)node->bytes_raw);
        if (has_clocks)
            clocks_add_cells(&table, node);
        sent += (double)node->bytes_sent;
        raw += (double)node->bytes_raw;
    }
    table_cell(&table, "total");
    table_cell(&table, "%s", "");
    add_traffic(&table, sent, raw);
    for (int i = 0; i < 2 && has_clocks; i++)
        table_cell(&table, "%s", "");
    table_print(&table, to);
    if (network_status_busiest(network))
        fprintf(to, "the busiest node is %s\n", phrase_busiest(network).text);
}

static void print_notes(const struct network_status *network, FILE *to)
{
    struct arena arena = {0};
    struct notes notes = notes_of(&arena, network);
    for (size_t i = 0; i < notes.count; i++)
        fprintf(to, "%s%s\n", i == 0 ? "\n" : "", notes.items[i].text);
    arena_free(&arena);
}

void show_empty_trace(const struct context *context, const struct network_status *network)
{
    if (context->options.trace_path && network_status_only_applies(network))
        log_line(LOG_LEVEL_WARNING,
                 "nothing was written to %s: a trace has a line for each iteration, and a frozen "
                 "filter makes none",
                 context->options.trace_path);
}

static bool was_given_before_run(const struct context *context, const char *warning)
{
    const struct buffer *given = context->check_warnings;
    for (size_t i = 0; given && i < given->size / sizeof warning; i++)
        if (strcmp(((const char *const *)(const void *)given->data)[i], warning) == 0)
            return true;
    return false;
}

void show_warnings(const struct context *context, const struct network_status *network)
{
    fflush(stdout);
    for (size_t i = 0; i < network->warning_count; i++)
        if (!was_given_before_run(context, network->warnings[i]))
            log_line(LOG_LEVEL_WARNING, "%s", network->warnings[i]);
    show_empty_trace(context, network);
}

void show_network_status(struct context *context, const struct network_status *network, FILE *to)
{
    if (context->options.json) {
        json_t *result = json_network_status(network);
        const struct buffer *given = context->check_warnings;
        if (given)
            json_object_set_new(
                result, "check_warnings",
                json_texts((const void *)given->data, given->size / sizeof(char *)));
        json_print(result);
        context->printed = true;
    } else if (context->options.csv) {
        coefficients_print_csv(network);
    } else {
        print_headline(network, to);
        print_nodes(network, to);
        print_notes(network, to);
        if (network->with_filter)
            coefficients_print(network, to);
    }
    show_warnings(context, network);
}
