/* Usage: replay [SEEDS]
 *
 * Runs the simulator's fault schedules, and prints for each seed a hash of all traffic, of the
 * reports, of the filter's bits and of the output's bits. Two builds that print the same on one
 * machine behave the same, which is how a refactoring is checked. The hashes cannot be stored,
 * because OpenBLAS rounds differently on different processors. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "scenario.h"

static uint64_t hash_bits(struct matrix column)
{
    return simulator_hash(
        0, (struct span){(const uint8_t *)column.data, column.rows * sizeof *column.data});
}

static uint64_t hash_reports(struct simulator *simulator)
{
    struct buffer frame = {0};
    uint64_t hash = 0;
    for (size_t node = 0; node < simulator->config.node_count; node++) {
        if (!simulator->nodes[node].ring)
            continue;
        struct message message = {MESSAGE_REPORT, .report = simulator_report(simulator, node)};
        hash = simulator_hash(hash, frame_encode(&frame, &message));
    }
    buffer_free(&frame);
    return hash;
}

int main(int argc, char **argv)
{
    uint64_t seeds = argc > 1 ? strtoull(argv[1], NULL, 10) : 200;
    struct arena arena = {0};
    for (uint64_t seed = 0; seed < seeds; seed++) {
        struct scenario scenario = scenario_of_seed(seed);
        struct simulator *simulator = scenario_begin(&arena, seed, scenario);
        simulator->nodes[0].traces = seed % 13 < 4;
        scenario_run_faults(seed, simulator, scenario);
        printf("%" PRIu64 " %016" PRIx64 " %016" PRIx64 " %016" PRIx64 " %016" PRIx64 "\n", seed,
               simulator->traffic_hash, hash_reports(simulator),
               hash_bits(simulator_filter(simulator, &arena)), hash_bits(simulator->output));
        simulator_destroy(simulator);
        arena_reset(&arena);
    }
    arena_free(&arena);
    return 0;
}
