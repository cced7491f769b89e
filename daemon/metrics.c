/* A node's metrics, and how each is written. docs/reference/metrics.md explains them to users. */
#include "metrics.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/bounds.h"
#include "problem/kinds/table.h"

/* The body of one answer to a scrape, while it is being written. */
struct exposition {
    struct buffer *text;
    const char *node;   /* the value of the `node` label, which every sample has */
    const char *family; /* the name of the metric being written, without "dasf_" */
};

static void begin_family(struct exposition *exposition, const char *name, const char *help)
{
    exposition->family = name;
    buffer_printf(exposition->text, "# HELP dasf_%s %s\n# TYPE dasf_%s %s\n", name, help, name,
                  text_ends_with(name, "_total") ? "counter" : "gauge");
}

/* `labels` are names and values by turns, and end with NULL. All are printable already. */
static void add_sample(struct exposition *exposition, const char *const *labels, double value)
{
    buffer_printf(exposition->text, "dasf_%s{", exposition->family);
    for (const char *name = "node", *text = exposition->node; name;
         text = name ? *labels++ : NULL) {
        buffer_printf(exposition->text, "%s=\"", name);
        for (; *text; text++)
            buffer_printf(exposition->text, *text == '"' || *text == '\\' ? "\\%c" : "%c", *text);
        name = *labels++;
        buffer_printf(exposition->text, name ? "\"," : "\"}");
    }
    /* Adding 0.0 turns a negative zero into a plain one. */
    buffer_printf(exposition->text, isfinite(value) ? " %.17g\n" : " NaN\n", value + 0.0);
}

/* One sample for each state: 1 for the present one, and 0 for the others. */
static void add_states(struct exposition *exposition, const char *const *names, size_t count,
                       size_t present)
{
    for (size_t i = 0; i < count; i++)
        add_sample(exposition, (const char *[]){"state", names[i], NULL}, i == present);
}

static void add_channels(struct exposition *exposition, const struct report *report)
{
    begin_family(exposition, "channel_in_use",
                 "Whether a channel has a coefficient other than zero.");
    for (enum side side = 0; side < SIDES; side++) {
        const struct shown_filter *shown = &report->filters[side];
        for (size_t c = 0; c < shown->channel_count && shown->block.cols > 0; c++) {
            char number[24]; /* names may repeat */
            snprintf(number, sizeof number, "%zu", c + 1);
            add_sample(exposition,
                       (const char *[]){"stream",
                                        role_names[side == SIDE_MAIN ? ROLE_INPUT : ROLE_SECOND],
                                        "number", number, "channel", shown->channels[c], NULL},
                       shown_filter_uses(shown, c));
        }
    }
}

/* A node knows the quality only from its own turns, so the value is up to one round old. */
static void add_quality(struct exposition *exposition, const struct report *report)
{
    begin_family(exposition, "quality", "The kind's result, after the node's latest turn.");
    for (const struct kind *const *kind = kinds; *kind && report->kind; kind++)
        if (strcmp((*kind)->name, report->kind) == 0)
            add_sample(exposition,
                       (const char *[]){"measure", (*kind)->quality_name, "unit",
                                        (*kind)->quality_unit, NULL},
                       report->quality.iteration > 0 ? report->quality.value : NAN);
}

static void add_incidents(struct exposition *exposition, const struct report *report)
{
    for (enum incident incident = 0; incident < INCIDENTS; incident++) {
        char name[64];
        snprintf(name, sizeof name, "%s_total", incident_types[incident].name);
        begin_family(exposition, name, incident_types[incident].help);
        add_sample(exposition, (const char *[]){NULL}, (double)report->incidents[incident]);
    }
}

void metrics_write(struct buffer *text, const struct report *report)
{
    struct exposition exposition = {text, report->name, NULL};
    struct progress progress = report->progress;
    bool learned = progress.iteration > 0;
    const struct {
        const char *name, *help;
        double value;
    } plain[] = {
        {"iterations_total", "Iterations of the whole network in this run.",
         (double)progress.iteration},
        {"objective", "The objective on the latest batch.", learned ? progress.objective : NAN},
        {"stationarity", "How far the filter is from a stationary point.",
         learned ? progress.stationarity : NAN},
        {"frozen", "Whether the filter is applied without being learned.",
         mode_is_frozen(report->mode)},
        {"penalty_weight", "The weight of the penalty.", progress.weight},
        {"lag_seconds", "How far the node's input and the ring are apart.", report->lag},
        {"measured_rate_hertz", "Samples a second that the input really brings.",
         report->measured_rate > 0 ? report->measured_rate : NAN},
        {"clock_ppm", "Parts per million by which the node's clock is fast against the run's.",
         report->has_clock ? report->clock_ppm : NAN},
        {"clock_offset_seconds", "By how much the node's samples began before the run's.",
         report->has_clock ? report->clock_offset : NAN},
        {"samples_total", "Samples of the node's input that were used.", (double)report->samples},
        {"missing_samples_total", "Samples that lacked a value.", (double)report->missing},
        {"sent_bytes_total", "Bytes written to other daemons.", (double)report->bytes_sent},
        {"raw_bytes_total", "Bytes that a fusion centre would have needed.",
         (double)report->bytes_raw},
        {"late_batches_total", "Batches that the node was left out of.", (double)report->late},
        {"skipped_batches_total", "Batches filtered but not learned from.",
         (double)progress.skipped},
        {"dropped_rows_total", "Output rows that could not be written.", (double)report->dropped},
        {"unsolved_turns_total", "The node's turns that found no solution.",
         (double)report->unsolved},
        {"warnings", "Warnings that the node has for dasfctl status.",
         (double)report->warning_count},
    };
    /* A run that holds its filter for want of some node's samples is shown as waiting. */
    bool held = report->run_state == RUN_RUNNING && progress.wanted != NO_NODE;
    begin_family(&exposition, "build_info", "The version of the daemon.");
    add_sample(&exposition, (const char *[]){"version", DASF_VERSION, NULL}, 1);
    begin_family(&exposition, "run_state", "The state of the run, as this node sees it.");
    add_states(&exposition, run_state_names, RUN_STATES, held ? RUN_WAITING : report->run_state);
    begin_family(&exposition, "node_state", "The state of this node.");
    add_states(&exposition, node_state_names, NODE_DOWN, report->state);
    for (size_t i = 0; i < COUNT_OF(plain); i++) {
        begin_family(&exposition, plain[i].name, plain[i].help);
        add_sample(&exposition, (const char *[]){NULL}, plain[i].value);
    }
    add_incidents(&exposition, report);
    add_quality(&exposition, report);
    add_channels(&exposition, report);
}
