/* Runs many simulated nodes on one reused batch, and prints what that took, as JSON.
 *
 *     bench_scale NODES CHANNELS SAMPLES ITERATIONS SECTIONS
 *
 * SECTIONS is the YAML of `problem` and `links`. One channel in 48 explains the reference. The
 * error is that against the lasso, and is given only with a penalty and after four rounds or more.
 */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "../sim/simulator.h"
#include "math/threads.h"

static double error_of(struct arena *arena, struct simulator *simulator)
{
    struct matrix best =
        world_lasso(arena, &simulator->world, simulator->config.settings.problem.weight);
    struct matrix filter = simulator_filter(simulator, arena);
    matrix_add(filter, -1, best);
    return matrix_dot(filter, filter) / matrix_dot(best, best);
}

int main(int argc, char **argv)
{
    if (argc != 6) {
        fputs("usage: bench_scale NODES CHANNELS SAMPLES ITERATIONS SECTIONS\n", stderr);
        return 2;
    }
    blas_limit_threads();
    struct arena arena = {0};
    struct buffer settings = {0};
    size_t count = strtoul(argv[1], NULL, 10);
    struct world world =
        world_create(&arena, 1, count, strtoul(argv[2], NULL, 10), strtoul(argv[3], NULL, 10));
    for (size_t c = 0; c < world.signals.cols; c += 3)
        matrix_add(world.reference, c % 48 == 0 ? 0 : -1, matrix_cols(world.signals, c, 1));
    buffer_printf(&settings, "%s\nrun: {batch: all, reuse: %s, timeout: 600}", argv[5], argv[4]);
    struct simulator *simulator = simulator_create(1, world, (const char *)settings.data);
    simulator_start(simulator);
    simulator_run(simulator, 1e9);

    uint64_t bytes = 0, most_bytes = 0, most_samples = 0;
    for (const struct sim_node *node = simulator->nodes; node < simulator->nodes + count; node++) {
        bytes += node->bytes_sent;
        most_bytes = node->bytes_sent > most_bytes ? node->bytes_sent : most_bytes;
        most_samples = node->most_samples > most_samples ? node->most_samples : most_samples;
    }
    printf("{\"iterations\": %" PRIu64 ", \"bytes\": %" PRIu64 ", \"most_bytes\": %" PRIu64
           ", \"most_samples\": %" PRIu64,
           simulator_report(simulator, 0).progress.iteration, bytes, most_bytes, most_samples);
    if (simulator->config.settings.problem.penalty && simulator->config.settings.reuse >= count * 4)
        printf(", \"error\": %g", error_of(&arena, simulator));
    puts("}");
    int status = simulator->violation != NULL;
    simulator_destroy(simulator);
    buffer_free(&settings);
    arena_free(&arena);
    return status;
}
