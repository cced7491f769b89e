#include "inspect.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "config/fit.h"
#include "config/terms.h"
#include "meter.h"
#include "problem/kind.h"
#include "stream/channels.h"
#include "stream/source.h"

#define ROWS_AT_A_TIME 1024

void inspection_warn(struct inspection *inspection, const char *format, ...)
{
    char *text = arena_take(&inspection->arena, ERROR_TEXT_SIZE, 1);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, ERROR_TEXT_SIZE, format, arguments);
    va_end(arguments);
    text_make_printable(text);
    buffer_append(&inspection->warnings, &text, sizeof text);
}

void inspection_free(struct inspection *inspection)
{
    buffer_free(&inspection->warnings);
    arena_free(&inspection->arena);
}

static bool is_elsewhere(const struct node_config *node, const char *path)
{
    return path && node->address.port != 0 && !address_is_loopback(&node->address) &&
           access(path, F_OK) != 0;
}

static const char *why_unread(const struct node_config *node)
{
    for (const struct stream_spec *spec = node->streams; spec < node->streams + ROLE_COUNT;
         spec++) {
        if (spec->path && source_is_pipe(spec->path))
            return "a pipe";
        if (is_elsewhere(node, spec->path))
            return "not on this host";
    }
    return NULL;
}

/* The channels of a stream that cannot be read: 0 if the configuration does not settle them. */
static enum status declared_channels(struct arena *arena, const struct node_config *node,
                                     const struct stream_spec *spec, size_t *count,
                                     struct error *error)
{
    struct decoder decoder = {.name = spec->path, .width = spec->width};
    struct selection selection;
    *count = spec->width == 0 ? channels_count(spec) : 0;
    if (spec->width == 0)
        return STATUS_OK;
    if (channels_select(arena, spec, &decoder, &selection, error) != STATUS_OK) {
        error_prefix(error, "%s: node \"%s\"", spec->place, node->name);
        return error->status;
    }
    *count = selection.count;
    return STATUS_OK;
}

static enum status read_to_end(struct inspection *inspection, struct intake *intake,
                               const char *name, struct node_facts *facts, struct error *error)
{
    struct batch batch = {0};
    struct meter meter = {0};
    enum status status = STATUS_OK;
    while (status == STATUS_OK && !intake_ended(intake)) {
        status = intake_next(intake, &batch, error);
        facts->samples += batch.rows;
        meter_show(&meter, intake_progress(intake).fraction, "reading the input of node %s", name);
    }
    meter_clear(&meter);
    free(batch.storage);
    TRY(status);
    *error = batch.fault;
    TRY(error->status);
    if (batch.warning.text[0] != '\0')
        inspection_warn(inspection, "%s", batch.warning.text);
    const struct input_shape *shape;
    TRY(intake_shape(intake, &shape, error));
    facts->shape = input_shape_copy(&inspection->arena, shape);
    return STATUS_OK;
}

static enum status inspect_node(const struct config *config, size_t index,
                                struct inspection *inspection, struct error *error)
{
    const struct node_config *node = &config->nodes[index];
    struct node_facts *facts = &inspection->nodes[index];
    facts->unread = why_unread(node);
    for (enum role role = 0; facts->unread && role < ROLE_COUNT; role++) {
        if (!node->streams[role].path)
            continue;
        TRY(declared_channels(&inspection->arena, node, &node->streams[role],
                              &facts->shape.channels[role], error));
        inspection->shapes_known &= facts->shape.channels[role] > 0;
    }
    if (facts->unread)
        return STATUS_OK;
    struct intake *intake;
    struct intake_options options = {.node = node->name, .batch = ROWS_AT_A_TIME};
    TRY(intake_open(node->streams, options, &intake, error));
    enum status status = read_to_end(inspection, intake, node->name, facts, error);
    intake_close(intake);
    TRY(status);
    return fit_length(config, &config->settings, index, facts->samples, error);
}

static enum status inspect_problem(const struct config *config, struct inspection *inspection,
                                   struct error *error)
{
    const struct problem *problem = &config->settings.problem;
    struct arena *arena = &inspection->arena;
    struct terms *with_input = arena_take(arena, config->node_count, sizeof *with_input);
    size_t count = 0;
    bool complete = inspection->shapes_known;
    inspection->terms = arena_take(arena, config->node_count, sizeof *inspection->terms);
    for (size_t i = 0; i < config->node_count; i++) {
        const struct node_config *node = &config->nodes[i];
        size_t channels = inspection->shapes[i].channels[ROLE_INPUT];
        inspection->terms[i] = node->terms;
        if (is_elsewhere(node, node->gamma.path) || is_elsewhere(node, node->steering.path)) {
            complete = false;
            continue;
        }
        TRY(terms_load(arena, node, &inspection->terms[i], error));
        if (channels > 0) {
            TRY(fit_terms(node, problem, &inspection->terms[i], channels, error));
            inspection->shapes[i].gamma_columns = inspection->terms[i].gamma.cols;
            with_input[count++] = inspection->terms[i];
        }
    }
    struct settings settings = config->settings;
    settings.problem.keep *= complete; /* a gamma elsewhere may have more columns */
    if (inspection->shapes_known)
        TRY(sizes_settle(config, &settings, inspection->shapes, &inspection->sizes, error));
    struct problem settled = *problem;
    settled.outputs = inspection->sizes.outputs;
    if (!complete || !problem->kind->check_terms ||
        problem->kind->check_terms(arena, &settled, with_input, count, error) == STATUS_OK)
        return STATUS_OK;
    error_prefix(error, "%s", config->settings.problem_place);
    return error->status;
}

enum status inspect(const struct config *config, struct inspection *inspection, struct error *error)
{
    *inspection = (struct inspection){.shapes_known = true};
    inspection->nodes =
        arena_take(&inspection->arena, config->node_count, sizeof(struct node_facts));
    inspection->shapes =
        arena_take(&inspection->arena, config->node_count, sizeof(struct node_shape));
    size_t shortest = NO_NODE;
    bool unequal = false;
    for (size_t i = 0; i < config->node_count; i++) {
        const struct node_facts *facts = &inspection->nodes[i];
        TRY(inspect_node(config, i, inspection, error));
        memcpy(inspection->shapes[i].channels, facts->shape.channels, sizeof facts->shape.channels);
        if (facts->unread)
            continue;
        unequal |= shortest != NO_NODE && facts->samples != inspection->samples;
        if (shortest == NO_NODE || facts->samples < inspection->samples) {
            shortest = i;
            inspection->samples = facts->samples;
        }
    }
    if (unequal) {
        fit_describe_shortest(config, shortest, inspection->samples, error);
        inspection_warn(inspection, "%s", error->text);
    }
    return inspect_problem(config, inspection, error);
}
