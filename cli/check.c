/* dasfctl check */
#include <inttypes.h>

#include "base/bounds.h"
#include "base/log.h"
#include "command.h"
#include "config/fit.h"
#include "inspect.h"
#include "json.h"
#include "net/key.h"
#include "problem/kind.h"
#include "ring/monitor/forecast.h"
#include "table.h"

struct findings {
    const struct config *config;
    struct inspection inspection;
    struct traffic *traffic; /* NULL if it cannot be known here */
    struct traffic total;
};

static const char *way_to_send_less(const struct findings *findings, size_t rows)
{
    const struct settings *settings = &findings->config->settings;
    if (settings->reuse > 1)
        return "a lower run.reuse sends less";
    if (findings->inspection.sizes.sketch > rows)
        return "longer batches or a smaller run.sketch send less";
    if (settings->directions > 1)
        return "fewer run.directions send less";
    return "longer batches, fewer outputs or more channels on a node send less";
}

static void warn_of_traffic(struct findings *findings, size_t rows)
{
    const struct config *config = findings->config;
    const struct traffic *traffic = findings->traffic;
    size_t worst = NO_NODE, count = 0;
    for (size_t i = 0; i < config->node_count; i++) {
        if (traffic[i].raw == 0 || traffic[i].sent <= traffic[i].raw)
            continue;
        if (count++ == 0 ||
            traffic[i].sent * traffic[worst].raw > traffic[worst].sent * traffic[i].raw)
            worst = i;
    }
    if (findings->total.sent > findings->total.raw)
        inspection_warn(&findings->inspection,
                        "these settings send up to %.3g times the bytes of the raw signals; %s",
                        findings->total.sent / findings->total.raw,
                        way_to_send_less(findings, rows));
    else if (count > 0)
        inspection_warn(&findings->inspection,
                        "%zu node%s may send more than raw, node \"%s\" %.3g times as much; %s",
                        count, plural(count), config->nodes[worst].name,
                        traffic[worst].sent / traffic[worst].raw, way_to_send_less(findings, rows));
}

static void forecast(struct findings *findings)
{
    const struct config *config = findings->config;
    struct inspection *inspection = &findings->inspection;
    size_t batch = config->settings.batch;
    size_t rows = batch == BATCH_ALL ? (size_t)inspection->samples : batch;
    if (!inspection->shapes_known || rows == 0)
        return;
    struct network_facts facts = {inspection->shapes, inspection->terms, inspection->sizes, rows};
    findings->traffic = forecast_traffic(&inspection->arena, config, facts);
    for (size_t i = 0; i < config->node_count; i++) {
        findings->total.sent += findings->traffic[i].sent;
        findings->total.raw += findings->traffic[i].raw;
    }
    warn_of_traffic(findings, rows);
}

static void advise(struct findings *findings)
{
    const struct config *config = findings->config;
    const struct settings *settings = &config->settings;
    struct inspection *inspection = &findings->inspection;
    struct error error;
    uint64_t batches = settings->batch == BATCH_ALL ? 1 : inspection->samples / settings->batch;
    if (batches > 0 && settings->reuse < config->node_count &&
        batches * settings->reuse < config->node_count)
        inspection_warn(inspection,
                        "the run would end before each of the %zu nodes has had a turn; raise "
                        "run.reuse",
                        config->node_count);
    for (enum role role = 0; role < ROLE_COUNT; role++)
        if (config_node_with(config, role) != NO_NODE && !fit_uses(config, settings, role))
            inspection_warn(inspection, "%s has no use for `%s`, which is read all the same",
                            settings->problem.kind->name, role_names[role]);
    if (config->output.node != NO_NODE && !inspection->nodes[config->output.node].unread &&
        config_check_output(config, config->output.if_exists, &error) != STATUS_OK)
        inspection_warn(inspection, "%s", error.text);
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

static void print_streams(const struct findings *findings)
{
    static const char *const titles[] = {"node",    "stream",   "format", "rate",
                                         "samples", "channels", "path"};
    struct table table = {.alignment = "lllrrll"};
    for (size_t i = 0; i < COUNT_OF(titles); i++)
        table_cell(&table, "%s", titles[i]);
    for (size_t i = 0; i < findings->config->node_count; i++) {
        const struct node_config *node = &findings->config->nodes[i];
        const struct node_facts *facts = &findings->inspection.nodes[i];
        for (enum role role = 0; role < ROLE_COUNT; role++) {
            if (!node->streams[role].path)
                continue;
            table_cell(&table, "%s", node->name);
            table_cell(&table, "%s", role_names[role]);
            table_cell(&table, "%s", format_name(node, facts, role));
            table_cell(&table, findings->inspection.timing.rate > 0 ? "%g Hz" : "?",
                       findings->inspection.timing.rate);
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

static void print_traffic(const struct findings *findings)
{
    static const char *const titles[] = {"node", "sent", "raw", "sent/raw"};
    const struct config *config = findings->config;
    if (!findings->traffic) {
        puts("\nThe traffic cannot be known here: it depends on streams that were not read.");
        return;
    }
    struct table table = {.alignment = "lrrr"};
    if (findings->inspection.sizes.sketch > 0)
        printf("\nThe sketch has %zu rows.", findings->inspection.sizes.sketch);
    puts("\nTraffic for each batch, at most:");
    for (size_t i = 0; i < COUNT_OF(titles); i++)
        table_cell(&table, "%s", titles[i]);
    for (size_t i = 0; i <= config->node_count; i++) {
        struct traffic traffic = i < config->node_count ? findings->traffic[i] : findings->total;
        table_cell(&table, "%s", i < config->node_count ? config->nodes[i].name : "total");
        table_cell(&table, "%s", phrase_bytes(traffic.sent).text);
        table_cell(&table, "%s", phrase_bytes(traffic.raw).text);
        table_cell(&table, "%s", phrase_share(traffic.sent, traffic.raw).text);
    }
    table_print(&table, stdout);
}

static json_t *json_of_node(const struct findings *findings, size_t index)
{
    const struct node_config *node = &findings->config->nodes[index];
    const struct node_facts *facts = &findings->inspection.nodes[index];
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
        if (findings->inspection.timing.rate > 0)
            json_object_set_new(stream, "rate", json_real(findings->inspection.timing.rate));
        json_object_set_new(object, role_names[role], stream);
    }
    if (findings->traffic) {
        struct traffic traffic = findings->traffic[index];
        json_object_set_new(object, "batch_bytes_sent", json_integer((json_int_t)traffic.sent));
        json_object_set_new(object, "batch_bytes_raw", json_integer((json_int_t)traffic.raw));
    }
    return object;
}

static void print_findings(struct context *context, const struct findings *findings)
{
    const struct config *config = findings->config;
    const char *const *warnings = (const void *)findings->inspection.warnings.data;
    size_t warning_count = findings->inspection.warnings.size / sizeof *warnings;
    if (context->options.json) {
        json_t *nodes = json_array();
        for (size_t i = 0; i < config->node_count; i++)
            json_array_append_new(nodes, json_of_node(findings, i));
        json_print(json_pack("{sb so so}", "valid", true, "warnings",
                             json_texts(warnings, warning_count), "nodes", nodes));
        context->printed = true;
    } else {
        printf("%s is valid: %s on %zu node%s\n\n", config->path,
               config->settings.problem.kind->name, config->node_count, plural(config->node_count));
        print_streams(findings);
        print_traffic(findings);
    }
    fflush(stdout);
    for (size_t i = 0; i < warning_count; i++)
        log_line(LOG_LEVEL_WARNING, "%s", warnings[i]);
}

enum status command_check(struct context *context, struct error *error)
{
    const struct config *config = &context->config;
    struct findings findings = {.config = config};
    bool addressed = false; /* a file without any address is for `dasfctl local` alone */
    for (size_t i = 0; i < config->node_count; i++)
        addressed |= config->nodes[i].address.port != 0;
    if (addressed)
        TRY(config_check_addresses(config, error));
    struct key *key;
    TRY(key_load(config, &key, error));
    key_free(key);
    enum status status = inspect(config, &findings.inspection, error);
    if (status == STATUS_OK) {
        forecast(&findings);
        advise(&findings);
        print_findings(context, &findings);
    }
    inspection_free(&findings.inspection);
    return status;
}
