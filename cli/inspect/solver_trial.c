#include "inspect/solver_trial.h"

#include "base/bounds.h"
#include "base/random.h"
#include "external/program.h"
#include "problem/kind.h"
#include "problem/labels.h"

#define FEWEST_ROWS 200
#define ROWS_A_SIGNAL 4
#define GUESSED_CHANNELS 3 /* of a node whose input cannot be read here */

static struct matrix noise(struct arena *arena, struct random *random, size_t rows, size_t cols)
{
    struct matrix values = matrix_zeros(arena, rows, cols);
    for (size_t i = 0; i < rows * cols; i++)
        values.data[i] = random_normal(random);
    return values;
}

static size_t filter_rows(const struct config *config, const struct inspection *inspection,
                          size_t node)
{
    size_t channels = inspection->shapes[node].channels[ROLE_INPUT];
    size_t taps = config->settings.problem.taps;
    const struct terms *terms = &inspection->terms[node];
    size_t of_terms = max_size(terms->gamma.rows, terms->steering.rows);
    if (!config->nodes[node].streams[ROLE_INPUT].path)
        return 0;
    return channels > 0 ? channels * taps : of_terms > 0 ? of_terms : GUESSED_CHANNELS * taps;
}

/* A matrix whose file is on another host is made up as well. */
static struct terms terms_of(const struct config *config, struct inspection *inspection,
                             struct random *random, size_t node)
{
    struct terms terms = inspection->terms[node];
    size_t columns = 1;
    for (size_t i = 0; i < config->node_count; i++)
        columns = max_size(columns, inspection->terms[i].steering.cols);
    if (config->nodes[node].sources[TERM_STEERING].place && terms.steering.cols == 0)
        terms.steering =
            noise(&inspection->arena, random, filter_rows(config, inspection, node), columns);
    return terms;
}

/* The first node with an input is the updater. Every node hears the sources, which also make the
 * reference, and the first source is shifted and louder in class 1. */
static void add_nodes(const struct config *config, struct inspection *inspection,
                      struct matrix sources, struct solver_input *input)
{
    struct arena *arena = &inspection->arena;
    struct random random = {.seed = 2};
    for (size_t node = 0; node < config->node_count; node++) {
        size_t rows = filter_rows(config, inspection, node);
        struct terms terms = terms_of(config, inspection, &random, node);
        input->nodes[node] = (struct node_outline){config->nodes[node].name, rows, terms.gamma};
        if (rows == 0)
            continue;
        struct matrix signals = noise(arena, &random, sources.rows, rows);
        struct matrix weights = noise(arena, &random, rows, sources.cols);
        matrix_add(signals, 0.3,
                   matrix_outer(arena, sources, noise(arena, &random, rows, sources.cols)));
        matrix_scale(weights, 0.1);
        struct node_data data = {.node = node, .signals = samples_of(signals), .terms = &terms};
        if (problem_needs(&input->problem) & NEEDS_SECOND)
            data.second = samples_of(noise(arena, &random, sources.rows, rows));
        bool is_updater = input->compressed_count == 0;
        if (is_updater)
            input->own_filter[SIDE_MAIN] = weights;
        input->compressed[input->compressed_count] =
            is_updater ? compressed_identity(arena, &input->problem, &data)
                       : compress_node(arena, &input->problem, &data, weights, PRECISION_F64);
        input->compressed_count += SIDES;
    }
}

/* A reference of 0 and 1 also suits a solver that expects counts or probabilities. */
static struct matrix zeros_and_ones(struct arena *arena, struct matrix sources)
{
    struct matrix values = matrix_clone(arena, sources);
    for (size_t i = 0; i < values.rows * values.cols; i++)
        values.data[i] = values.data[i] > 0;
    return values;
}

static struct solver_input make_input(const struct config *config, struct inspection *inspection,
                                      struct solver_trial *trial)
{
    struct arena *arena = &inspection->arena;
    struct solver_input input = {
        .problem = config->settings.problem,
        .labelled = config_uses_labels(config, &config->settings),
        .compressed = arena_take(arena, SIDES * config->node_count, sizeof *input.compressed),
        .nodes = arena_take(arena, config->node_count, sizeof *input.nodes),
        .node_count = config->node_count};
    size_t outputs = max_size(max_size(inspection->sizes.outputs, inspection->outputs), 1);
    input.problem.outputs = outputs;
    for (size_t node = 0; node < config->node_count; node++) {
        size_t rows = filter_rows(config, inspection, node);
        trial->signals += trial->signals == 0 ? rows : min_size(rows, outputs);
    }
    size_t half = max_size(FEWEST_ROWS, ROWS_A_SIGNAL * trial->signals) / 2;
    trial->rows = 2 * half;
    struct matrix sources = noise(arena, &(struct random){.seed = 1}, trial->rows, outputs);
    struct matrix labels = matrix_zeros(arena, trial->rows, 1);
    for (size_t t = 0; t < trial->rows; t++) {
        AT(labels, t, 0) = t < half ? 1 : 2;
        AT(sources, t, 0) = t < half ? 1.5 * AT(sources, t, 0) + 0.5 : AT(sources, t, 0) - 0.5;
    }
    if (problem_needs(&input.problem) & NEEDS_REFERENCE)
        input.reference = samples_of(zeros_and_ones(arena, sources));
    if (problem_needs(&input.problem) & NEEDS_LABELS)
        input.labels = labels_of(arena, labels);
    add_nodes(config, inspection, sources, &input);
    return input;
}

enum status solver_trial_run(const struct config *config, struct inspection *inspection,
                             struct solver_trial *trial, struct error *error)
{
    *trial = (struct solver_trial){0};
    if (!config->settings.problem.kind->is_external || !config->settings.learn)
        return STATUS_OK;
    struct solver_input input = make_input(config, inspection, trial);
    struct program program = {.config = config};
    struct solution solution;
    TRY(program_start(&program, error));
    enum status status = program_solve(&program, &inspection->arena, &input,
                                       config->settings.solver_timeout, &solution, error);
    program_stop(&program);
    if (status != STATUS_OK)
        return bad_input(error, "%s: on made-up signals, %s", config->solver.place, error->text);
    return STATUS_OK;
}
