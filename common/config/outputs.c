#include "config/outputs.h"

#include <string.h>

#include "base/bounds.h"
#include "config/streams.h"
#include "stream/file_sink.h"
#include "stream/lsl_sink.h"
#include "stream/source/byte_source.h"

const char *const output_signal_names[] = {
    [SIGNAL_FUSED] = "fused", [SIGNAL_RESIDUAL] = "residual", [SIGNAL_CLEANED] = "cleaned", NULL};

static const char *const if_exists_words[] = {"refuse", "keep", "overwrite", NULL};

/* Any number of outputs may be thrown away. */
static bool is_same_place(const char *a, const char *b)
{
    return strcmp(a, "/dev/null") != 0 && (strcmp(a, b) == 0 || byte_source_is_same(a, b));
}

const struct output_config *output_with_path(const struct config *config, size_t node,
                                             const char *path)
{
    for (size_t i = 0; i < config->output_count; i++)
        if ((node == NO_NODE || config->outputs[i].node == node) &&
            config->outputs[i].type == &file_sink_type &&
            is_same_place(config->outputs[i].path, path))
            return &config->outputs[i];
    return NULL;
}

static void add_column(struct reading *reading, const struct value *name,
                       struct extra_columns *columns)
{
    const char *text = name->type == VALUE_SCALAR ? name->text : "[...]";
    enum extra_column column = 0;
    while (column < EXTRA_COLUMNS && strcmp(text, extra_column_names[column]) != 0)
        column++;
    if (column == EXTRA_COLUMNS)
        reading_fault(reading, name->line, "output.columns may hold time and nodes, not \"%.40s\"",
                      text);
    for (size_t i = 0; i < columns->count; i++)
        if (columns->list[i] == column)
            reading_fault(reading, name->line, "output.columns holds %s twice", text);
    if (reading_ok(reading))
        columns->list[columns->count++] = column;
}

/* One name, or a list of them. */
static struct extra_columns read_columns(struct section section, const struct format *format)
{
    struct extra_columns columns = {0};
    const struct value *given = section_find(section, "columns");
    if (!given || section_is_off(section, "columns"))
        return columns;
    bool is_list = given->type == VALUE_LIST;
    for (size_t i = 0; i < (is_list ? given->count : 1); i++)
        add_column(section.reading, is_list ? given->items[i] : given, &columns);
    if (columns.count > 0 && format != &format_csv)
        reading_fault(section.reading, given->line,
                      "output.columns is only for csv, and this output is %s; remove the key, or "
                      "add a csv output for it",
                      format->name);
    return columns;
}

static void read_destination(struct section section, struct output_config *output)
{
    static const char *const lsl_keys[] = {"node", "signal", "channel", NULL};
    output->path = streams_read_lsl(section, lsl_keys);
    if (output->path) {
        output->type = &lsl_sink_type;
        output->format = &lsl_sink_format;
        return;
    }
    section_require(section, "path", "a file, a FIFO, or \"-\" for stdout");
    output->type = &file_sink_type;
    output->path = section_path(section, "path");
    output->format = streams_read_format(section, output->path);
    if (!output->format)
        output->format = &format_csv;
    if (!output->format->write_row)
        reading_fault(section.reading, section.line,
                      "the output cannot be %s; choose csv, wav, npy or a raw format",
                      output->format->name);
}

static struct output_config read_output(struct section section, const struct config *config)
{
    struct reading *reading = section.reading;
    struct output_config output = {.place = reading_place(reading, section.line)};
    struct error error;
    section_require(section, "node", "the name of the node that writes the output");
    const char *node = section_text(section, "node");
    if (node && config_find_node(config, node, &output.node, &error) != STATUS_OK)
        reading_fault(reading, section_line(section, "node"), "output.node: %s", error.text);
    read_destination(section, &output);
    output.signal =
        (enum output_signal)section_word(section, "signal", output_signal_names, SIGNAL_FUSED);
    output.if_exists =
        (enum if_exists)section_word(section, "if_exists", if_exists_words, IF_EXISTS_REFUSE);
    output.columns = read_columns(section, output.format);
    output.channel = section_text(section, "channel");
    return output;
}

/* Outputs of one node that name the same channel share a target. */
static size_t target_of(const struct config *config, const struct output_config *output)
{
    const char *channel = output->channel ? output->channel : "";
    for (const struct output_config *earlier = config->outputs;
         earlier < config->outputs + config->output_count; earlier++)
        if (earlier->node == output->node &&
            strcmp(earlier->channel ? earlier->channel : "", channel) == 0)
            return earlier->target;
    return config->nodes[output->node].target_count;
}

/* An LSL stream's name holds for the whole network, not only for one host. */
static void check_lsl_name(struct reading *reading, size_t line, const struct config *config,
                           const char *name)
{
    const char *place = NULL;
    for (size_t i = 0; i < config->output_count; i++)
        if (config->outputs[i].type == &lsl_sink_type && strcmp(config->outputs[i].path, name) == 0)
            place = config->outputs[i].place;
    for (size_t i = 0; i < config->node_count; i++)
        for (const struct stream_spec *spec = config->nodes[i].streams;
             spec < config->nodes[i].streams + ROLE_COUNT; spec++)
            if (spec->is_lsl && strcmp(spec->path, name) == 0)
                place = spec->place;
    if (place)
        reading_fault(reading, line,
                      "the LSL stream \"%s\" is named already, at %s; give the output its own name",
                      name, place);
}

static void add_output(struct reading *reading, const struct value *value, struct config *config)
{
    static const char *const keys[] = {"node",    "path",    "format", "signal", "if_exists",
                                       "columns", "channel", "lsl",    NULL};
    struct output_config output = read_output(section_of(reading, value, "output", keys), config);
    if (!reading_ok(reading))
        return;
    struct node_config *node = &config->nodes[output.node];
    const struct output_config *earlier = NULL;
    if (output.type == &lsl_sink_type)
        check_lsl_name(reading, value->line, config, output.path);
    else
        earlier = output_with_path(config, output.node, output.path);
    if (earlier)
        reading_fault(reading, value->line,
                      "node \"%s\" writes %s already, at %s; give each output its own path",
                      node->name, output.path, earlier->place);
    if (output.signal == SIGNAL_CLEANED && !node->streams[ROLE_INPUT].path)
        reading_fault(reading, value->line,
                      "node \"%s\" has no `input`, so it has no channels to clean; name a node "
                      "that has",
                      node->name);
    output.target = target_of(config, &output);
    node->target_count = max_size(node->target_count, output.target + 1);
    node->output_signals |= SIGNAL_BIT(output.signal);
    config->output_signals |= SIGNAL_BIT(output.signal);
    config->outputs[config->output_count++] = output;
}

void outputs_read(struct section top, struct config *config)
{
    const struct value *given = section_find(top, "output");
    bool is_list = given && given->type == VALUE_LIST;
    size_t count = is_list ? given->count : given != NULL;
    if (is_list && count > MAX_OUTPUT_FILES)
        reading_fault(top.reading, given->line, "output may list at most %d outputs",
                      MAX_OUTPUT_FILES);
    config->outputs = arena_take(top.reading->arena, count, sizeof *config->outputs);
    for (size_t i = 0; i < count && reading_ok(top.reading); i++)
        add_output(top.reading, is_list ? given->items[i] : given, config);
    for (size_t i = 0; i < config->node_count; i++) {
        config->nodes[i].first_target = config->target_count;
        config->target_count += config->nodes[i].target_count;
    }
}

static bool stream_reads(const struct stream_spec *spec, const char *path)
{
    for (size_t i = 0; i < spec->path_count; i++)
        if (byte_source_is_same(spec->paths[i], path))
            return true;
    return spec->path && !spec->is_lsl && byte_source_is_same(spec->path, path);
}

static enum status check_destroys_nothing(const struct config *config,
                                          const struct output_config *output, struct error *error)
{
    if (config->filter_file && byte_source_is_same(config->filter_file, output->path))
        return bad_input(error, "%s: the output %s is also the filter_file; choose another path",
                         output->place, output->path);
    for (const struct node_config *node = config->nodes; node < config->nodes + config->node_count;
         node++)
        for (enum role role = 0; role < ROLE_COUNT; role++)
            if (stream_reads(&node->streams[role], output->path))
                return bad_input(error,
                                 "%s: the output %s is also the %s of node \"%s\"; choose another "
                                 "path",
                                 output->place, output->path, role_names[role], node->name);
    return STATUS_OK;
}

enum status output_check(const struct config *config, const struct output_config *output,
                         enum if_exists if_exists, struct error *error)
{
    if (output->format->needs_file && byte_source_is_pipe(output->path))
        return bad_input(
            error,
            "%s: %s states its length first, so it must go to a file; use a raw format for a pipe",
            output->place, output->format->name);
    if (strcmp(output->path, "-") == 0)
        return STATUS_OK;
    if (output->type == &file_sink_type)
        TRY(check_destroys_nothing(config, output, error));
    enum status status = output->type->check(output->path, if_exists, error);
    if (status != STATUS_OK)
        error_prefix(error, "%s: node \"%s\"", output->place, config->nodes[output->node].name);
    return status;
}
