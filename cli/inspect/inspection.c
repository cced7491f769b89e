/* Inspects a network's inputs in the order in which a run meets them: the streams' shapes, the
 * timing that they share, their samples, and last the problem's sizes and matrices. */
#include "inspect/inspection.h"

#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/log.h"
#include "config/bands.h"
#include "config/fit.h"
#include "config/terms.h"
#include "inspect/channel_warnings.h"
#include "inspect/classes.h"
#include "problem/kind.h"
#include "stream/describe/layout.h"
#include "stream/input/channels.h"
#include "stream/source/byte_source.h"

/* Nobody starts and stops recorders together, so in bands inputs may differ by this much. */
#define USUAL_SPARE_SECONDS 2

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

void inspection_log_warnings(const struct inspection *inspection)
{
    const char *const *warnings = (const void *)inspection->warnings.data;
    for (size_t i = 0; i < inspection->warnings.size / sizeof *warnings; i++)
        log_line(LOG_LEVEL_WARNING, "%s", warnings[i]);
}

void inspection_free(struct inspection *inspection)
{
    buffer_free(&inspection->warnings);
    arena_free(&inspection->arena);
}

struct settings inspection_settings(const struct config *config,
                                    const struct inspection *inspection)
{
    struct settings settled = config->settings;
    settled.rate = inspection->timing.rate;
    settled.problem.frame = inspection->frame;
    settled.batch = inspection->sizes.batch;
    settled.bands = inspection->sizes.bands;
    return settled;
}

bool inspection_is_elsewhere(const struct node_config *node, const char *path)
{
    return path && node->address.port != 0 && !address_is_loopback(&node->address) &&
           access(path, F_OK) != 0;
}

/* Whether the stream's path does not exist, and a run would wait for it. */
static bool is_awaited(const struct config *config, const struct stream_spec *spec)
{
    return config->settings.live && spec_file_count(spec) == 1 && !spec->is_lsl &&
           !byte_source_is_pipe(spec->path) && access(spec->path, F_OK) != 0 && errno == ENOENT;
}

static void warn_of_awaited(const struct config *config, const struct node_config *node,
                            struct inspection *inspection)
{
    const char *named = "";
    for (const struct stream_spec *spec = node->streams; spec < node->streams + ROLE_COUNT;
         spec++) {
        if (!is_awaited(config, spec) || inspection_is_elsewhere(node, spec->path) ||
            strcmp(spec->path, named) == 0)
            continue;
        inspection_warn(inspection,
                        "%s: node \"%s\": %s does not exist yet, so the run will wait for it",
                        spec->place, node->name, spec->path);
        named = spec->path;
    }
}

/* Why a node's streams cannot be read from here, or NULL if they can. */
static const char *why_unread(const struct config *config, const struct node_config *node)
{
    for (const struct stream_spec *spec = node->streams; spec < node->streams + ROLE_COUNT;
         spec++) {
        if (spec->is_lsl)
            return "an LSL stream";
        if (spec->follow || spec->baud > 0)
            return spec->follow ? "a followed file" : "a serial device";
        /* A pipe in a list is left for the batcher, which refuses it without opening it. */
        if (spec_file_count(spec) == 1 && byte_source_is_pipe(spec->path))
            return "a pipe";
        for (size_t i = 0; i < spec_file_count(spec); i++)
            if (inspection_is_elsewhere(node, spec_file(spec, i)))
                return "not on this host";
        if (is_awaited(config, spec))
            return "not there yet";
    }
    return NULL;
}

/* Counts the channels of a stream that cannot be read, from the configuration alone. The count is 0
 * if the configuration does not settle it. */
static enum status declared_channels(struct arena *arena, const struct node_config *node,
                                     const struct stream_spec *spec, size_t *count,
                                     struct error *error)
{
    struct source_layout layout = {.width = spec->width};
    struct source source = {.name = spec->path, .layout = &layout};
    struct selection selection;
    *count = spec->width == 0 ? channels_count(spec) : 0;
    *count += *count == 0 && (spec->classes || spec->has_above) && spec->width == 0;
    if (spec->width == 0)
        return STATUS_OK;
    size_t clock = SIZE_MAX;
    if ((spec->clock &&
         channels_pick_one(arena, &source, spec->clock_column, &clock, error) != STATUS_OK) ||
        channels_pick(arena, spec, &source, clock, &selection, error) != STATUS_OK) {
        error_prefix(error, "%s: node \"%s\"", spec->place, node->name);
        return error->status;
    }
    *count = selection.count;
    return STATUS_OK;
}

/* Finds one node's channel counts and timing: from its files' headers, else from the
 * configuration. */
static enum status find_shape(const struct config *config, size_t index,
                              struct inspection *inspection, struct error *error)
{
    const struct node_config *node = &config->nodes[index];
    struct node_facts *facts = &inspection->nodes[index];
    struct input_shape *shape = &facts->read.shape;
    facts->unread = why_unread(config, node);
    for (enum role role = 0; facts->unread && role < ROLE_COUNT; role++) {
        if (!node->streams[role].path)
            continue;
        TRY(declared_channels(&inspection->arena, node, &node->streams[role],
                              &shape->channels[role], error));
        inspection->shapes_known &= shape->channels[role] > 0;
    }
    if (!facts->unread)
        TRY(profile_inputs(&inspection->arena, node->streams,
                           config_batcher_options(config, &config->settings, index), NULL,
                           &facts->read, &inspection->warnings, error));
    memcpy(inspection->shapes[index].channels, shape->channels, sizeof shape->channels);
    inspection->shapes[index].timing = shape->timing;
    inspection->shapes[index].raw_bytes = sizes_raw_bytes(config, &config->settings, shape);
    return STATUS_OK;
}

/* Settles the rate and the clock as a run would. A missing rate is no error if a stream that was
 * not read may yet state it, which a raw stream, with its `width`, cannot. */
static enum status find_timing(const struct config *config, struct inspection *inspection,
                               struct error *error)
{
    struct settings settings = config->settings;
    struct error notice = {0};
    bool may_be_stated = false;
    for (size_t i = 0; i < config->node_count; i++)
        for (const struct stream_spec *spec = config->nodes[i].streams;
             spec < config->nodes[i].streams + ROLE_COUNT; spec++)
            may_be_stated |= inspection->nodes[i].unread && spec->path && spec->width == 0;
    enum status status = sizes_settle_timing(config, &settings, inspection->shapes,
                                             &inspection->timing, &notice, error);
    if (notice.text[0] != '\0')
        inspection_warn(inspection, "%s", notice.text);
    return may_be_stated && inspection->timing.rate == 0 ? STATUS_OK : status;
}

/* A class that the configuration asks for must have samples. Without `classes` or `above`, labels
 * that lack 1 or 2 get only a warning. */
static enum status judge_labels(const struct config *config, size_t index,
                                struct inspection *inspection, struct error *error)
{
    const struct node_config *node = &config->nodes[index];
    const struct stream_spec *spec = &node->streams[ROLE_LABELS];
    bool lacks_prefilters =
        inspection->timing.rate == 0 && prefilters_any(&config->settings.prefilters);
    if (!spec->path || !config->settings.learn ||
        !fit_uses(config, &config->settings, ROLE_LABELS) ||
        (spec->has_above && lacks_prefilters) ||
        classes_check(node, &inspection->nodes[index].read, error) == STATUS_OK)
        return STATUS_OK;
    if (spec->classes || spec->has_above)
        return error->status;
    inspection_warn(inspection, "%s", error->text);
    return STATUS_OK;
}

/* One stream of one node. */
struct stream_facts {
    const struct node_config *node;
    const struct stream_spec *spec;
    struct joints joints;
};

static enum status compare_lists(struct stream_facts own, struct stream_facts first,
                                 struct error *error)
{
    if (spec_file_count(own.spec) != spec_file_count(first.spec))
        return bad_input(error,
                         "%s: node \"%s\" lists %zu files, but node \"%s\" lists %zu; they are "
                         "read side by side, so list a file of each for every recording",
                         own.spec->place, own.node->name, spec_file_count(own.spec),
                         first.node->name, spec_file_count(first.spec));
    for (size_t i = 0; i < own.joints.count && i < first.joints.count; i++) {
        uint64_t start = i > 0 ? own.joints.samples[i - 1] : 0;
        if (own.joints.samples[i] != first.joints.samples[i])
            return bad_input(
                error,
                "%s: node \"%s\": %s has %" PRIu64 " samples, but %s of node \"%s\" has %" PRIu64
                ", so the files after them would be out of step; cut them to the same length",
                own.spec->place, own.node->name, spec_file(own.spec, i),
                own.joints.samples[i] - start, spec_file(first.spec, i), first.node->name,
                first.joints.samples[i] - start);
    }
    return STATUS_OK;
}

/* All lists of files must change files at the same samples, which no node can see for another. */
static enum status inspect_lists(const struct config *config, struct inspection *inspection,
                                 struct error *error)
{
    struct stream_facts first = {0}, single = {0};
    for (size_t i = 0; i < config->node_count; i++) {
        for (enum role role = 0; role < ROLE_COUNT; role++) {
            const struct node_config *node = &config->nodes[i];
            struct stream_facts own = {node, &node->streams[role],
                                       inspection->nodes[i].read.joints[role]};
            if (spec_file_count(own.spec) == 1 && (role != ROLE_LABELS || own.spec->has_above))
                single = own;
            else if (spec_file_count(own.spec) > 1 && first.spec)
                TRY(compare_lists(own, first, error));
            else if (spec_file_count(own.spec) > 1)
                first = own;
        }
    }
    if (first.spec && single.spec && prefilters_any(&config->settings.prefilters))
        inspection_warn(
            inspection,
            "node \"%s\": the pre-filters run straight through %s, but start afresh with each file "
            "of a list, so the streams differ after each joint; split it as the others are",
            single.node->name, single.spec->path);
    return STATUS_OK;
}

/* The reader warns of mixed units within one stream, but no node sees another's. */
static void compare_units(const struct config *config, enum role role,
                          struct inspection *inspection)
{
    const char *first_unit = NULL, *first_node = NULL;
    for (size_t i = 0; i < config->node_count; i++) {
        const char *unit = inspection->nodes[i].read.shape.units[role];
        if (unit && !first_unit) {
            first_unit = unit;
            first_node = config->nodes[i].name;
        } else if (unit && layout_units_differ(first_unit, unit)) {
            inspection_warn(inspection,
                            "the units of `%s` differ, as node \"%s\" has %s and node \"%s\" %s. "
                            "They are not converted, so variances and weights do not compare; "
                            "choose `channels` of one unit, or export the files in one",
                            role_names[role], first_node, first_unit, config->nodes[i].name, unit);
            return;
        }
    }
}

/* The rows of each node that make up `most_values` over all of them. */
static uint64_t most_rows(const struct config *config, const struct inspection *inspection)
{
    uint64_t channels = 1;
    for (size_t i = 0; i < config->node_count; i++)
        for (enum role role = 0; role < ROLE_COUNT && !inspection->nodes[i].unread; role++)
            channels += inspection->shapes[i].channels[role];
    return inspection->most_values > 0 ? inspection->most_values / channels : UINT64_MAX;
}

/* A mostly missing input fails a run unless that is live. */
static enum status judge_missing(const struct config *config, const struct node_config *node,
                                 const struct missing_count *missing, struct error *error)
{
    const struct stream_spec *input = &node->streams[ROLE_INPUT];
    if (config->settings.live || missing_count_judge(missing, input->path, error) == STATUS_OK)
        return STATUS_OK;
    error_prefix(error, "%s: node \"%s\"", input->place, node->name);
    return error->status;
}

/* Reads one node's inputs, and warns of channels that would spoil the filter. */
static enum status read_node(const struct config *config, size_t index,
                             struct inspection *inspection, struct error *error)
{
    const struct node_config *node = &config->nodes[index];
    struct input_facts *facts = &inspection->nodes[index].read;
    struct sample_watch *watch = arena_take(&inspection->arena, 1, sizeof *watch);
    size_t earlier_warnings = inspection->warnings.size;
    facts->observer =
        sample_watch_begin(watch, &inspection->arena, &facts->shape, most_rows(config, inspection));
    enum status status = profile_inputs(&inspection->arena, node->streams,
                                        config_batcher_options(config, &config->settings, index),
                                        &inspection->timing, facts, &inspection->warnings, error);
    if (inspection->most_values > 0) /* the run that follows gives the readers' warnings */
        inspection->warnings.size = earlier_warnings;
    TRY(status);
    inspection->is_partial |= watch->is_partial;
    if (!watch->is_partial) {
        TRY(fit_length(config, &config->settings, index, facts->samples, config->settings.learn,
                       error));
        TRY(judge_labels(config, index, inspection, error));
    }
    channel_warnings_add(&inspection->arena, &config->settings, node->name, facts, watch,
                         &inspection->warnings);
    if (!watch->is_partial)
        TRY(judge_missing(config, node, &watch->missing, error));
    if (inspection->timing.clock && !facts->shape.timing.clock)
        inspection_warn(
            inspection,
            "node \"%s\" has no `%s`, so it is taken to begin with the last of those that have",
            node->name, clock_names[inspection->timing.clock]);
    return STATUS_OK;
}

/* Lets the budget choose what it may, and checks the inputs against the batch that it chose. */
static enum status plan_budget(const struct config *config, struct inspection *inspection,
                               struct error *error)
{
    struct settings timed = config->settings;
    timed.rate = inspection->timing.rate;
    timed.problem.outputs = inspection->sizes.outputs;
    timed.problem.frame = inspection->frame;
    struct network_facts facts = {
        .settings = &timed, .shapes = inspection->shapes, .sizes = inspection->sizes};
    TRY(budget_plan(&inspection->arena, config, &facts, &inspection->plan, error));
    inspection->sizes = facts.sizes;
    timed.batch = facts.sizes.batch;
    for (size_t i = 0; i < config->node_count && timed.batch_is_open && !inspection->is_partial;
         i++)
        if (!inspection->nodes[i].unread)
            TRY(fit_length(config, &timed, i, inspection->nodes[i].read.samples, timed.learn,
                           error));
    return STATUS_OK;
}

/* Loads each node's matrices, settles the sizes, and lets the problem's kind check the matrices
 * together. A check that needs a shape or a file from another host is skipped. */
enum status inspect_problem(const struct config *config, struct inspection *inspection,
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
        bool elsewhere = false;
        for (enum term term = 0; term < TERMS; term++)
            elsewhere |= inspection_is_elsewhere(node, node->sources[term].path);
        if (elsewhere) {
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
    settings.problem.outputs = inspection->outputs;
    /* `keep` cannot be checked while a gamma on another host may add columns to choose from. */
    settings.problem.keep *= complete;
    if (inspection->shapes_known)
        TRY(sizes_settle(config, &settings, inspection->shapes, &inspection->sizes, error));
    bool needs_rate = problem->kind->in_bands || (settings.budget > 0 && settings.memory > 0);
    inspection->sizes_known =
        inspection->shapes_known && (!needs_rate || inspection->timing.rate > 0);
    if (inspection->sizes_known)
        TRY(plan_budget(config, inspection, error));
    struct problem settled = *problem;
    settled.outputs = inspection->sizes.outputs;
    if (!complete || !problem->kind->check_terms ||
        problem->kind->check_terms(arena, &settled, with_input, count, error) == STATUS_OK)
        return STATUS_OK;
    error_prefix(error, "%s", config->settings.problem_place);
    return error->status;
}

enum status inspect_headers(const struct config *config, struct inspection *inspection,
                            struct error *error)
{
    *inspection = (struct inspection){.shapes_known = true,
                                      .outputs = config->settings.problem.outputs,
                                      .frame = config->settings.problem.frame};
    inspection->nodes =
        arena_take(&inspection->arena, config->node_count, sizeof(struct node_facts));
    inspection->shapes =
        arena_take(&inspection->arena, config->node_count, sizeof(struct node_shape));
    for (size_t i = 0; i < config->node_count; i++)
        TRY(find_shape(config, i, inspection, error));
    for (const struct output_config *output = config->outputs;
         output < config->outputs + config->output_count; output++) {
        const struct node_facts *facts = &inspection->nodes[output->node];
        size_t channel;
        if (!facts->unread)
            TRY(bands_find_channel(config, output, &facts->read.shape, &channel, error));
    }
    return find_timing(config, inspection, error);
}

/* A run in bands lasts as long as the longest input of a node with an output. */
static void compare_with_outputs(const struct config *config, struct inspection *inspection)
{
    double rate = inspection->timing.rate;
    bool is_known = rate > 0;
    inspection->samples = 0;
    for (size_t i = 0; i < config->output_count; i++) {
        const struct node_facts *facts = &inspection->nodes[config->outputs[i].node];
        is_known &= !facts->unread;
        if (facts->read.samples > inspection->samples)
            inspection->samples = facts->read.samples;
    }
    for (size_t i = 0; i < config->node_count && is_known; i++) {
        const struct node_config *node = &config->nodes[i];
        double spare =
            ((double)inspection->nodes[i].read.samples - (double)inspection->samples) / rate;
        if (!inspection->nodes[i].unread && fabs(spare) > USUAL_SPARE_SECONDS)
            inspection_warn(inspection, "node \"%s\": %s is %.1f s %s", node->name,
                            fit_first_path(node), fabs(spare),
                            spare < 0 ? "shorter than the output, whose end is made without it"
                                      : "longer than the output, so its end is not used");
    }
}

enum status inspect_samples(const struct config *config, struct inspection *inspection,
                            struct error *error)
{
    size_t shortest = NO_NODE;
    bool unequal = false;
    for (size_t i = 0; i < config->node_count; i++) {
        const struct input_facts *facts = &inspection->nodes[i].read;
        warn_of_awaited(config, &config->nodes[i], inspection);
        if (inspection->nodes[i].unread)
            continue;
        TRY(read_node(config, i, inspection, error));
        unequal |= shortest != NO_NODE && facts->samples != inspection->samples;
        if (shortest == NO_NODE || facts->samples < inspection->samples) {
            shortest = i;
            inspection->samples = facts->samples;
        }
    }
    TRY(inspect_lists(config, inspection, error));
    for (enum role role = 0; role < ROLE_COUNT; role++)
        compare_units(config, role, inspection);
    if (inspection->is_partial) {
        inspection->samples = 0;
    } else if (config->settings.problem.kind->in_bands) {
        compare_with_outputs(config, inspection);
    } else if (unequal) {
        fit_describe_shortest(config, shortest, inspection->samples, error);
        inspection_warn(inspection, "%s", error->text);
    }
    return inspect_problem(config, inspection, error);
}

void inspection_warn_of_unused(const struct config *config, struct inspection *inspection)
{
    const struct settings *settings = &config->settings;
    for (enum role role = 0; role < ROLE_COUNT; role++)
        if (config_node_with(config, role) != NO_NODE && !fit_uses(config, settings, role))
            inspection_warn(inspection, "%s has no use for `%s`, which is read all the same",
                            settings->problem.kind->name, role_names[role]);
}
