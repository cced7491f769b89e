/* The demo without a name: makes signals, runs a small network on them, and compares its filter
 * with the one that a fusion centre would compute from all the raw data. */
#include <errno.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/files.h"
#include "config/load.h"
#include "demo/demos.h"
#include "demo/plain_signals.h"
#include "print/json.h"
#include "print/show.h"
#include "running/local_run.h"

/* The network's filter X against the centralised filter X*. */
struct comparison {
    double error;              /* |X - X*|^2 / |X*|^2 */
    size_t differing_channels; /* that one filter keeps and the other does not */
    double sent, raw;          /* bytes over all nodes: sent, and of the raw signals */
};

/* Computes the filter as a fusion centre would: as one node that has every channel and every
 * sample, uncompressed. */
static enum status solve_centrally(struct arena *arena, struct problem problem,
                                   const struct plain_signals *demo, struct matrix *filter,
                                   struct error *error)
{
    problem.outputs = demo->reference.cols;
    static const struct terms none;
    struct node_data data = {.signals = samples_of(demo->signals), .terms = &none};
    struct compressed everything[SIDES] = {compressed_identity(arena, &problem, &data)};
    struct solver_input input = {.problem = problem,
                                 .compressed = everything,
                                 .compressed_count = SIDES,
                                 .reference = samples_of(demo->reference)};
    struct solution solution;
    TRY(solve(arena, &input, &solution, error));
    if (solution.status != SOLVER_SOLVED || solution.removal_count == 0)
        return failure(error, "the centralised solver did not converge");
    penalty_zero_removed(arena, problem.penalty, solution.removals[0].removed, (struct matrix){0},
                         solution.filter);
    *filter = solution.filter;
    return STATUS_OK;
}

static struct comparison compare(struct network_status *network, struct matrix central)
{
    struct matrix filter = network_status_filter(network);
    struct comparison comparison = {0};
    for (size_t i = 0; i < filter.rows; i++)
        comparison.differing_channels += (AT(filter, i, 0) == 0) != (AT(central, i, 0) == 0);
    matrix_add(filter, -1, central);
    comparison.error = matrix_dot(filter, filter) / matrix_dot(central, central);
    for (size_t i = 0; i < network->node_count; i++) {
        comparison.sent += (double)network->nodes[i].bytes_sent;
        comparison.raw += (double)network->nodes[i].bytes_raw;
    }
    return comparison;
}

static void print_result(struct context *context, const struct network_status *network,
                         struct comparison comparison)
{
    if (context->options.json) {
        json_t *result = json_network_status(network);
        json_object_set_new(result, "central_error", json_number_or_null(comparison.error));
        json_print(result);
        context->printed = true;
        return;
    }
    show_network_status(context, network, stdout);
    printf("\nAgainst the centralised filter, from all the raw data at once:\n");
    if (comparison.differing_channels == 0)
        printf("  channels  the same ones are kept\n");
    else
        printf("  channels  %zu differ\n", comparison.differing_channels);
    printf("  distance  %.1f%% of its size (squared error %.1e)\n", 100 * sqrt(comparison.error),
           comparison.error);
    printf("  traffic   %s, beside %s raw (%.1f%%)\n", phrase_bytes(comparison.sent).text,
           phrase_bytes(comparison.raw).text, 100 * comparison.sent / comparison.raw);
    if (context->options.keep_folder)
        printf("\nEdit %s, then: dasfctl local -c %s\n", context->config.path,
               context->config.path);
}

/* Runs the demo with its files in `folder`. The caller frees both arenas, on failure too. */
static enum status run_in(struct context *context, const char *folder, struct arena *arena,
                          struct network_status *network, struct error *error)
{
    struct plain_signals demo;
    struct matrix central;
    char path[PATH_MAX + sizeof DEMO_CONFIG];
    snprintf(path, sizeof path, "%s/" DEMO_CONFIG, folder);
    TRY(plain_signals_write(arena, folder, &demo, error));
    TRY(config_load(&context->config, path, error));
    if (!context->options.json)
        printf(
            "%zu daemons look for the few of their %zu channels that explain a reference.\n"
            "Each reads only its own file, and together they may send %g%% of the raw bytes.\n\n",
            context->config.node_count, demo.signals.cols, 100 * context->config.settings.budget);
    fflush(stdout);
    TRY(local_run(context, network, error));
    TRY(network_status_outcome(network, error));
    if (network->state != RUN_FINISHED)
        return failure(error, "interrupted");
    TRY(solve_centrally(arena, context->config.settings.problem, &demo, &central, error));
    print_result(context, network, compare(network, central));
    return STATUS_OK;
}

enum status demo_plain(struct context *context, struct error *error)
{
    const char *keep = context->options.keep_folder, *temporary = getenv("TMPDIR");
    char folder[PATH_MAX];
    if (keep)
        text_copy(folder, sizeof folder, keep);
    else
        snprintf(folder, sizeof folder, "%s/dasf-demo-XXXXXX", temporary ? temporary : "/tmp");
    int cause = keep ? files_make_folder(folder, 0777) : mkdtemp(folder) ? 0 : errno;
    if (cause != 0)
        return bad_input(error, "cannot make the folder %s: %s", folder, strerror(cause));
    struct arena arena = {0};
    struct network_status network = {0};
    enum status status = run_in(context, folder, &arena, &network, error);
    arena_free(&network.arena);
    arena_free(&arena);
    if (!keep)
        plain_signals_remove(folder);
    return status;
}
