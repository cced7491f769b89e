/* dasfctl check: validates the configuration against the inputs that this host can read, forecasts
 * the traffic, and warns of settings that are valid but unwise. It needs no daemon. */
#include <inttypes.h>
#include <string.h>

#include "base/bounds.h"
#include "command.h"
#include "config/outputs.h"
#include "inspect/band_outlook.h"
#include "inspect/outlook_text.h"
#include "inspect/saved_filter.h"
#include "inspect/solver_trial.h"
#include "net/key.h"
#include "print/json.h"
#include "print/table.h"
#include "problem/kind.h"
#include "stream/lsl/liblsl.h"

/* All that the command has found out. */
struct check {
    const struct config *config;
    struct inspection inspection;
    struct outlook outlook;
    struct solver_trial trial;
};

/* Warns of streams that the problem does not use, and of an output that could not be written. */
static void warn_of_settings(struct check *check)
{
    const struct config *config = check->config;
    struct inspection *inspection = &check->inspection;
    struct error error;
    inspection_warn_of_unused(config, inspection);
    bool needs_liblsl = false;
    for (size_t i = 0; i < config->node_count * ROLE_COUNT; i++)
        needs_liblsl |= config->nodes[i / ROLE_COUNT].streams[i % ROLE_COUNT].is_lsl;
    if (needs_liblsl && liblsl_load(&error) != STATUS_OK)
        inspection_warn(inspection, "on this host, %s", error.text);
    for (size_t i = 0; i < config->output_count; i++) {
        const struct output_config *output = &config->outputs[i];
        if (!inspection->nodes[output->node].unread &&
            output_check(config, output, output->if_exists, &error) != STATUS_OK)
            inspection_warn(inspection, "%s", error.text);
    }
}

static const char *format_name(const struct node_config *node, const struct node_facts *facts,
                               enum role role)
{
    if (node->streams[role].is_lsl)
        return "lsl";
    const struct format *given = node->streams[role].format;
    return !facts->unread ? facts->read.shape.formats[role] : given ? given->name : "?";
}

static void add_channels(struct table *table, const struct input_shape *shape, enum role role)
{
    size_t count = shape->channels[role];
    const char *const *names = shape->names[role];
    if (count == 0)
        table_cell(table, "?");
    else if (!names)
        table_cell(table, "%zu", count);
    else if (count == 1)
        table_cell(table, "1: %s", names[0]);
    else
        table_cell(table, "%zu: %s%s%s", count, names[0], count == 2 ? ", " : " ... ",
                   names[count - 1]);
}

/* Ends a stream's row. Each further file of a list gets a row of its own, in the last column. */
static void add_paths(struct table *table, const struct stream_spec *spec)
{
    for (size_t i = 0; i < spec_file_count(spec); i++) {
        for (size_t column = 1; i > 0 && column < strlen(table->alignment); column++)
            table_cell(table, "%s", "");
        table_cell(table, "%s", spec_file(spec, i));
    }
}

static void print_streams(const struct check *check)
{
    static const char *const titles[] = {"node",    "stream",   "format", "rate",
                                         "samples", "channels", "path"};
    struct table table = {.alignment = "lllrrll"};
    for (size_t i = 0; i < COUNT_OF(titles); i++)
        table_cell(&table, "%s", titles[i]);
    for (size_t i = 0; i < check->config->node_count; i++) {
        const struct node_config *node = &check->config->nodes[i];
        const struct node_facts *facts = &check->inspection.nodes[i];
        for (enum role role = 0; role < ROLE_COUNT; role++) {
            if (!node->streams[role].path)
                continue;
            table_cell(&table, "%s", node->name);
            table_cell(&table, "%s", role_names[role]);
            table_cell(&table, "%s", format_name(node, facts, role));
            table_cell(&table, check->inspection.timing.rate > 0 ? "%g Hz" : "?",
                       check->inspection.timing.rate);
            if (facts->unread)
                table_cell(&table, "(%s)", facts->unread);
            else
                table_cell(&table, "%" PRIu64, facts->read.samples);
            add_channels(&table, &facts->read.shape, role);
            add_paths(&table, &node->streams[role]);
        }
    }
    table_print(&table, stdout);
}

/* The signals in a row of an output, or 0 if that cannot be known here. */
static size_t columns_of(const struct check *check, const struct output_config *output)
{
    const struct inspection *inspection = &check->inspection;
    if (output->signal == SIGNAL_CLEANED)
        return inspection->shapes[output->node].channels[ROLE_INPUT];
    return inspection->shapes_known ? inspection->sizes.outputs : inspection->outputs;
}

static void print_outputs(const struct check *check)
{
    static const char *const titles[] = {"node", "writes", "format", "columns", "path"};
    const struct config *config = check->config;
    if (config->output_count == 0)
        return;
    struct table table = {.alignment = "lllrl"};
    for (size_t i = 0; i < COUNT_OF(titles); i++)
        table_cell(&table, "%s", titles[i]);
    for (size_t i = 0; i < config->output_count; i++) {
        const struct output_config *output = &config->outputs[i];
        size_t columns = columns_of(check, output);
        table_cell(&table, "%s", config->nodes[output->node].name);
        table_cell(&table, "%s", output_signal_names[output->signal]);
        table_cell(&table, "%s", output->format->name);
        table_cell(&table, columns > 0 ? "%zu" : "?", columns);
        table_cell(&table, "%s", output->path);
    }
    putchar('\n');
    table_print(&table, stdout);
}

static json_t *json_of_paths(const struct stream_spec *spec)
{
    json_t *paths = json_array();
    for (size_t i = 0; i < spec_file_count(spec); i++)
        json_array_append_new(paths, json_string(spec_file(spec, i)));
    return paths;
}

static void add_traffic(json_t *object, const struct outlook *outlook, size_t node)
{
    struct traffic most = outlook->most.nodes[node], likely = outlook->likely.nodes[node];
    json_object_set_new(object, "batch_bytes_sent", json_integer((json_int_t)most.sent));
    json_object_set_new(object, "batch_bytes_likely", json_integer((json_int_t)likely.sent));
    json_object_set_new(object, "batch_bytes_raw", json_integer((json_int_t)likely.raw));
    if (outlook->seconds > 0)
        json_object_set_new(object, "bits_per_second",
                            json_number_or_null(8 * likely.sent / outlook->seconds));
}

static json_t *json_of_node(const struct check *check, size_t index)
{
    const struct node_config *node = &check->config->nodes[index];
    const struct node_facts *facts = &check->inspection.nodes[index];
    json_t *object = json_pack("{ss ss*}", "name", node->name, "unread", facts->unread);
    for (enum role role = 0; role < ROLE_COUNT; role++) {
        if (!node->streams[role].path)
            continue;
        json_t *stream = json_pack("{so? so ss}", "path", json_string(node->streams[role].path),
                                   "paths", json_of_paths(&node->streams[role]), "format",
                                   format_name(node, facts, role));
        if (!facts->unread) {
            json_object_set_new(stream, "samples", json_integer((json_int_t)facts->read.samples));
            json_object_set_new(
                stream, "channels",
                json_texts(facts->read.shape.names[role], facts->read.shape.channels[role]));
        }
        if (check->inspection.timing.rate > 0)
            json_object_set_new(stream, "rate", json_real(check->inspection.timing.rate));
        json_object_set_new(object, role_names[role], stream);
    }
    if (check->outlook.rows > 0)
        add_traffic(object, &check->outlook, index);
    return object;
}

static json_t *json_of_outputs(const struct check *check)
{
    const struct config *config = check->config;
    json_t *outputs = json_array();
    for (size_t i = 0; i < config->output_count; i++) {
        const struct output_config *output = &config->outputs[i];
        size_t columns = columns_of(check, output);
        json_array_append_new(
            outputs,
            json_pack("{ss ss ss so? so?}", "node", config->nodes[output->node].name, "signal",
                      output_signal_names[output->signal], "format", output->format->name,
                      "columns", columns > 0 ? json_integer((json_int_t)columns) : NULL, "path",
                      json_string(output->path)));
    }
    return outputs;
}

/* Adds what the run will settle on. Each is null if it cannot be known on this host. */
static void add_plan(json_t *result, const struct check *check)
{
    const struct outlook *outlook = &check->outlook;
    struct sizes sizes = check->inspection.sizes;
    bool known = outlook->rows > 0, timed = outlook->seconds > 0;
    json_object_update_new(
        result,
        json_pack("{so? so? so? so? so? so?}", "batch",
                  known ? json_integer((json_int_t)outlook->rows) : NULL, "sketch",
                  known ? json_integer((json_int_t)sizes.sketch) : NULL, "anchored",
                  known ? json_boolean(sizes.anchored) : NULL, "batch_iterations",
                  known ? json_number_or_null(outlook->likely.iterations) : NULL, "busiest_node",
                  timed ? json_string(check->config->nodes[outlook->busiest].name) : NULL,
                  "busiest_bits_per_second",
                  timed ? json_number_or_null(8 * outlook->likely.nodes[outlook->busiest].sent /
                                              outlook->seconds)
                        : NULL));
}

static void print_result(struct context *context, const struct check *check)
{
    const struct config *config = check->config;
    const char *const *warnings = (const void *)check->inspection.warnings.data;
    size_t warning_count = check->inspection.warnings.size / sizeof *warnings;
    if (context->options.json) {
        json_t *nodes = json_array();
        for (size_t i = 0; i < config->node_count; i++)
            json_array_append_new(nodes, json_of_node(check, i));
        json_t *result = json_pack("{sb so so so}", "valid", true, "warnings",
                                   json_texts(warnings, warning_count), "nodes", nodes, "outputs",
                                   json_of_outputs(check));
        add_plan(result, check);
        if (check->inspection.sizes.bands.frame > 0)
            band_outlook_add(config, &check->inspection, result);
        json_print(result);
        context->printed = true;
    } else {
        printf("%s is valid: %s on %zu node%s%s\n\n", config->path,
               config->settings.problem.kind->name, config->node_count, plural(config->node_count),
               config->settings.learn ? "" : ", with a frozen filter");
        print_streams(check);
        print_outputs(check);
        if (check->trial.rows > 0)
            printf("\nThe solver answers a made-up problem of %zu signals and %zu samples.\n",
                   check->trial.signals, check->trial.rows);
        outlook_print(config, &check->inspection, &check->outlook);
    }
    fflush(stdout);
}

static enum status run_check(struct context *context, struct error *error)
{
    const struct config *config = &context->config;
    struct check check = {.config = config};
    bool addressed = false; /* a file without any address is for `dasfctl local` alone */
    for (size_t i = 0; i < config->node_count; i++)
        addressed |= config->nodes[i].address.port != 0;
    if (addressed)
        TRY(config_check_addresses(config, error));
    struct key *key;
    TRY(key_load(config, &key, error));
    key_free(key);
    enum status status = inspect_headers(config, &check.inspection, error);
    if (status == STATUS_OK)
        status = inspect_saved_filter(config, &check.inspection, error);
    if (status == STATUS_OK)
        status = inspect_samples(config, &check.inspection, error);
    if (status == STATUS_OK)
        status = solver_trial_run(config, &check.inspection, &check.trial, error);
    if (status == STATUS_OK) {
        check.outlook = outlook_of(config, &check.inspection);
        outlook_warn(config, &check.outlook, &check.inspection);
        warn_of_settings(&check);
        print_result(context, &check);
    }
    /* Also before an error, which a warning may explain. */
    inspection_log_warnings(&check.inspection);
    inspection_free(&check.inspection);
    return status;
}

const struct subcommand command_check = {
    .name = "check",
    .summary = "validate the file, and show its inputs, outputs and traffic",
    .flags = "cj",
    .run = run_check,
};
