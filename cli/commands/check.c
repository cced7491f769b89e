/* dasfctl check: validates the configuration against the inputs that this host can read, forecasts
 * the traffic, and warns of settings that are valid but unwise. It needs no daemon. */
#include <inttypes.h>

#include "base/bounds.h"
#include "base/log.h"
#include "command.h"
#include "config/fit.h"
#include "config/outputs.h"
#include "inspect/saved_filter.h"
#include "net/key.h"
#include "print/json.h"
#include "print/table.h"
#include "problem/kind.h"
#include "ring/monitor/forecast.h"

/* All that the command has found out. */
struct check {
    const struct config *config;
    struct inspection inspection;
    struct traffic *traffic; /* for each node, bytes a batch; NULL if that cannot be known here */
    struct traffic total;    /* the sum over all nodes */
};

/* Advice on the setting that most likely causes the traffic. `rows` is the length of a batch. */
static const char *way_to_send_less(const struct check *check, size_t rows)
{
    const struct settings *settings = &check->config->settings;
    if (!settings->learn)
        return "longer batches or more channels on a node send less";
    if (settings->reuse > 1)
        return "a lower run.reuse sends less";
    if (check->inspection.sizes.sketch > rows)
        return "longer batches or a smaller run.sketch send less";
    if (settings->directions > 1)
        return "fewer run.directions send less";
    return "longer batches, fewer outputs or more channels on a node send less";
}

/* Warns if the network would send more than its raw signals, or else if single nodes would. */
static void warn_of_traffic(struct check *check, size_t rows)
{
    const struct config *config = check->config;
    const struct traffic *traffic = check->traffic;
    size_t worst = NO_NODE, count = 0;
    for (size_t i = 0; i < config->node_count; i++) {
        if (traffic[i].raw == 0 || traffic[i].sent <= traffic[i].raw)
            continue;
        if (count++ == 0 ||
            traffic[i].sent * traffic[worst].raw > traffic[worst].sent * traffic[i].raw)
            worst = i;
    }
    if (check->total.sent > check->total.raw)
        inspection_warn(&check->inspection,
                        "these settings send up to %.3g times the bytes of the raw signals; %s",
                        check->total.sent / check->total.raw, way_to_send_less(check, rows));
    else if (count > 0)
        inspection_warn(&check->inspection,
                        "%zu node%s may send more than raw, node \"%s\" %.3g times as much; %s",
                        count, plural(count), config->nodes[worst].name,
                        traffic[worst].sent / traffic[worst].raw, way_to_send_less(check, rows));
}

/* Fills in the traffic, if the shapes of all streams and the length of a batch are known. */
static void forecast(struct check *check)
{
    const struct config *config = check->config;
    struct inspection *inspection = &check->inspection;
    size_t batch = inspection->sizes.batch;
    size_t rows = batch == BATCH_ALL ? (size_t)inspection->samples : batch;
    if (!inspection->shapes_known || rows == 0)
        return;
    struct settings timed = config->settings;
    timed.rate = inspection->timing.rate;
    timed.batch = batch;
    struct network_facts facts = {.settings = &timed,
                                  .shapes = inspection->shapes,
                                  .terms = inspection->terms,
                                  .sizes = inspection->sizes,
                                  .rows = rows,
                                  .training_rows = inspection->plan.usual_rows};
    check->traffic = forecast_traffic(&inspection->arena, config, facts);
    for (size_t i = 0; i < config->node_count; i++) {
        check->total.sent += check->traffic[i].sent;
        check->total.raw += check->traffic[i].raw;
    }
    warn_of_traffic(check, rows);
}

/* Warns of a run too short for every node to update, of streams that the problem does not use, and
 * of an output that could not be written. */
static void warn_of_settings(struct check *check)
{
    const struct config *config = check->config;
    const struct settings *settings = &config->settings;
    struct inspection *inspection = &check->inspection;
    struct error error;
    uint64_t batches = settings->batch == BATCH_ALL ? 1 : inspection->samples / settings->batch;
    if (settings->learn && batches > 0 && settings->reuse < config->node_count &&
        batches * settings->reuse < config->node_count)
        inspection_warn(inspection,
                        "the run would end before each of the %zu nodes has had a turn; raise "
                        "run.reuse",
                        config->node_count);
    for (enum role role = 0; role < ROLE_COUNT; role++)
        if (config_node_with(config, role) != NO_NODE && !fit_uses(config, settings, role))
            inspection_warn(inspection, "%s has no use for `%s`, which is read all the same",
                            settings->problem.kind->name, role_names[role]);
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
            table_cell(&table, "%s", node->streams[role].path);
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

static void print_traffic(const struct check *check)
{
    static const char *const titles[] = {"node", "sent", "raw", "sent/raw"};
    const struct config *config = check->config;
    if (!check->traffic) {
        puts("\nThe traffic cannot be known here: it depends on files or streams that were not "
             "read.");
        return;
    }
    struct table table = {.alignment = "lrrr"};
    if (check->inspection.sizes.sketch > 0 && config->settings.learn)
        printf("\nThe sketch has %zu rows.", check->inspection.sizes.sketch);
    puts("\nTraffic for each batch, at most:");
    for (size_t i = 0; i < COUNT_OF(titles); i++)
        table_cell(&table, "%s", titles[i]);
    for (size_t i = 0; i <= config->node_count; i++) {
        struct traffic traffic = i < config->node_count ? check->traffic[i] : check->total;
        table_cell(&table, "%s", i < config->node_count ? config->nodes[i].name : "total");
        table_cell(&table, "%s", phrase_bytes(traffic.sent).text);
        table_cell(&table, "%s", phrase_bytes(traffic.raw).text);
        table_cell(&table, "%s", phrase_share(traffic.sent, traffic.raw).text);
    }
    table_print(&table, stdout);
}

static json_t *json_of_node(const struct check *check, size_t index)
{
    const struct node_config *node = &check->config->nodes[index];
    const struct node_facts *facts = &check->inspection.nodes[index];
    json_t *object = json_pack("{ss ss*}", "name", node->name, "unread", facts->unread);
    for (enum role role = 0; role < ROLE_COUNT; role++) {
        if (!node->streams[role].path)
            continue;
        json_t *stream = json_pack("{so? ss}", "path", json_string(node->streams[role].path),
                                   "format", format_name(node, facts, role));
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
    if (check->traffic) {
        struct traffic traffic = check->traffic[index];
        json_object_set_new(object, "batch_bytes_sent", json_integer((json_int_t)traffic.sent));
        json_object_set_new(object, "batch_bytes_raw", json_integer((json_int_t)traffic.raw));
    }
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

static void print_result(struct context *context, const struct check *check)
{
    const struct config *config = check->config;
    const char *const *warnings = (const void *)check->inspection.warnings.data;
    size_t warning_count = check->inspection.warnings.size / sizeof *warnings;
    if (context->options.json) {
        json_t *nodes = json_array();
        for (size_t i = 0; i < config->node_count; i++)
            json_array_append_new(nodes, json_of_node(check, i));
        json_print(json_pack("{sb so so so sI sI}", "valid", true, "warnings",
                             json_texts(warnings, warning_count), "nodes", nodes, "outputs",
                             json_of_outputs(check), "batch",
                             (json_int_t)check->inspection.sizes.batch, "sketch",
                             (json_int_t)check->inspection.sizes.sketch));
        context->printed = true;
    } else {
        printf("%s is valid: %s on %zu node%s%s\n\n", config->path,
               config->settings.problem.kind->name, config->node_count, plural(config->node_count),
               config->settings.learn ? "" : ", with a frozen filter");
        print_streams(check);
        print_outputs(check);
        print_traffic(check);
    }
    fflush(stdout);
    for (size_t i = 0; i < warning_count; i++)
        log_line(LOG_LEVEL_WARNING, "%s", warnings[i]);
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
    if (status == STATUS_OK) {
        forecast(&check);
        warn_of_settings(&check);
        print_result(context, &check);
    }
    inspection_free(&check.inspection);
    return status;
}

const struct subcommand command_check = {
    .name = "check",
    .summary = "validate the file, and show its inputs, outputs and traffic",
    .flags = "cj",
    .run = run_check,
};
