/* Runs in bands under crashes, stalls and partitions. DASF_SIM_SEED replays one schedule. */
#include <stdlib.h>

#include "../unit/check.h"
#include "scenario.h"

/* Their count shares no factor with the periods of `scenario_of_seed`, so each meets every network.
 * The batch is no multiple of the hop, so steps have from no frame to two. */
static const struct variant {
    const char *problem, *run;
} variants[] = {{"", ", precision: coded, memory: 8"},
                {"", ", precision: f32, memory: 8, latency: 0.05"},
                {", penalty: {kind: node, keep: 2}", ", precision: coded, memory: 8"},
                {"", ", precision: coded, memory: 8, drift: blind"},
                {"", ", precision: coded, memory: 8, directions: 1"},
                {"", ", precision: coded, memory: 8, budget: 3"},
                {", penalty: {kind: node, keep: 2}", ", precision: coded, drift: blind"}};

/* The power of the latest output's error, over that of the noise on its microphone. */
static double error_share(const struct simulator *simulator)
{
    const struct world *world = &simulator->world;
    double error = 0, noise = 0;
    for (size_t t = 0; t < TALKER_PERIOD; t++) {
        double talker = -AT(world->reference, t, 0); /* the output's channel has it inverted */
        error += pow(AT(simulator->output, t, 0) - talker, 2);
        noise += pow(AT(world->signals, t, world->channels) - talker, 2);
    }
    return error / noise;
}

TEST(test_every_schedule_of_faults_ends_with_all_rows_and_the_talker_enhanced)
{
    const char *only = getenv("DASF_SIM_SEED");
    uint64_t first = only ? strtoull(only, NULL, 10) : 0;
    uint64_t end = only ? first + 1 : getenv("DASF_FULL") ? 2100 : 42, failures = 0;
    for (uint64_t seed = first; seed < end; seed++) {
        struct arena_mark mark = arena_mark(&arena);
        struct scenario scenario = scenario_of_seed(seed);
        scenario.in_bands = variants[seed % COUNT_OF(variants)].problem;
        scenario.more = variants[seed % COUNT_OF(variants)].run;
        struct simulator *simulator = scenario_begin(&arena, seed, scenario);
        const char *failure = scenario_survive_faults(seed, simulator, scenario);
        /* No clock is found at this rate, so the labels do not count, and the microphone passes. */
        double most = simulator->config.settings.blind ? 1.001 : 0.5;
        if (!failure && !(error_share(simulator) < most))
            failure = "the output is not enhanced";
        if (failure && failures++ < 20)
            print_error("# seed %llu: %s\n", (unsigned long long)seed, failure);
        simulator_destroy(simulator);
        arena_rewind(&arena, mark);
    }
    assert_int_equal(failures, 0);
}

RUN_TESTS(
    cmocka_unit_test(test_every_schedule_of_faults_ends_with_all_rows_and_the_talker_enhanced))
