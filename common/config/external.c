#include "config/external.h"

#include <string.h>

#include "problem/kind.h"

void external_read_command(struct section top, struct config *config)
{
    const struct value *list = section_find(top, "solver");
    if (!list)
        return;
    const char **words = arena_take(&config->arena, list->count + 1, sizeof *words);
    bool is_command = list->type == VALUE_LIST && list->count > 0;
    for (size_t i = 0; i < list->count && is_command; i++) {
        words[i] = list->items[i]->text;
        is_command = list->items[i]->type == VALUE_SCALAR && words[0][0] != '\0';
    }
    if (!is_command)
        section_reject(top, "solver", "a list of words, such as [python3, solver.py]");
    const char *slash = strrchr(config->path, '/');
    config->solver =
        (struct solver_command){.words = words,
                                .folder = slash ? arena_text(&config->arena, config->path,
                                                             (size_t)(slash + 1 - config->path))
                                                : ".",
                                .place = reading_place(top.reading, section_line(top, "solver"))};
}

static bool any_has(const struct config *config, enum role role)
{
    return config_node_with(config, role) != NO_NODE;
}

/* A sketch mixes rows, so with a memory there is one for each class, as for the built-in kinds. */
void external_find_needs(const struct config *config, struct settings *settings)
{
    unsigned for_labels = settings->memory > 0 ? NEEDS_SECOND : NEEDS_LABELS;
    if (settings->problem.kind->is_external)
        settings->problem.found_needs = (any_has(config, ROLE_REFERENCE) ? NEEDS_REFERENCE : 0) |
                                        (any_has(config, ROLE_SECOND) ? NEEDS_SECOND : 0) |
                                        (any_has(config, ROLE_LABELS) ? for_labels : 0);
}

/* A `steering` in a file has no columns yet. The updater compares those. */
static enum status fit_steering(const struct config *config, struct error *error)
{
    const struct node_config *end = config->nodes + config->node_count, *with = NULL;
    for (const struct node_config *node = config->nodes; node < end; node++)
        if (node->sources[TERM_STEERING].place && (!with || with->terms.steering.cols == 0))
            with = node;
    for (const struct node_config *node = config->nodes; node < end && with; node++) {
        size_t columns = node->terms.steering.cols;
        if ((node->streams[ROLE_INPUT].path && !node->sources[TERM_STEERING].place) ||
            (columns > 0 && columns != with->terms.steering.cols))
            return bad_input(error,
                             "%s: node \"%s\" needs a `steering` with as many columns as that of "
                             "node \"%s\"; give every node one, or none",
                             node->place, node->name, with->name);
    }
    return STATUS_OK;
}

enum status external_fit_learning(const struct config *config, const struct settings *settings,
                                  struct error *error)
{
    if (!settings->problem.kind->is_external)
        return STATUS_OK;
    if (!config->solver.words)
        return bad_input(error,
                         "%s: external needs a program to solve it; add one at the top of each "
                         "daemon's own file, such as `solver: [python3, solver.py]`",
                         settings->problem_place);
    if (config_uses_labels(config, settings) && any_has(config, ROLE_REFERENCE))
        return bad_input(error,
                         "%s: with `labels`, run.memory keeps a sketch of each class, and none of "
                         "the `reference`; remove one of the three",
                         settings->run_place);
    return fit_steering(config, error);
}
