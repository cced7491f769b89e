/* Coded samples, the anchor and the budget under crashes, stalls and partitions. DASF_SIM_SEED
 * replays one schedule. */
#include <stdlib.h>

#include "../unit/check.h"
#include "scenario.h"

#define CODED ", precision: coded"
#define ANCHORED CODED ", memory: 20, sketch: 500"
#define BUDGETED CODED ", memory: 20, budget: 3"
#define SLICED ", latency: 0.05"

/* Their count shares no factor with the periods of `scenario_of_seed`, so each meets every network.
 */
static const struct variant {
    const char *keys;
    double tolerance; /* of the filter, whose norm is from 1 to 2 */
} variants[] = {{CODED, 0.03},
                {CODED SLICED, 0.03},
                /* A relay's direction may be a multiple of its signal. The rounding noise that
 tells them apart is then one more regressor, which 40 rows overfit at any margin. */
                {CODED ", margin: 80, directions: 2, reuse: 2", 0.2},
                {ANCHORED, 0.06},
                {ANCHORED SLICED, 0.06},
                {BUDGETED, 0.15},
                {BUDGETED SLICED, 0.15}};

static double distance_from_optimum(struct simulator *simulator)
{
    return scenario_distance(simulator, world_lasso(&arena, &simulator->world, WEIGHT));
}

TEST(test_every_schedule_of_faults_ends_near_the_optimum)
{
    const char *only = getenv("DASF_SIM_SEED");
    uint64_t first = only ? strtoull(only, NULL, 10) : 0;
    uint64_t end = only ? first + 1 : getenv("DASF_FULL") ? 4200 : 70, failures = 0;
    for (uint64_t seed = first; seed < end; seed++) {
        struct arena_mark mark = arena_mark(&arena);
        struct variant variant = variants[seed % COUNT_OF(variants)];
        struct scenario scenario = scenario_of_seed(seed);
        scenario.more = variant.keys;
        struct simulator *simulator = scenario_begin(&arena, seed, scenario);
        const char *failure = scenario_survive_faults(seed, simulator, scenario);
        if (!failure && !(distance_from_optimum(simulator) <= variant.tolerance))
            failure = "the filter is not the optimum";
        if (failure && failures++ < 20)
            print_error("# seed %llu: %s\n", (unsigned long long)seed, failure);
        simulator_destroy(simulator);
        arena_rewind(&arena, mark);
    }
    assert_int_equal(failures, 0);
}

enum mishap {
    LOST_ORDER,
    RESTART,
    PARTITION,
    MISHAPS
};

static void suffer(struct simulator *simulator, enum mishap mishap, size_t victim)
{
    if (mishap == RESTART)
        simulator_crash(simulator, victim, false);
    if (mishap == PARTITION)
        scenario_partition(simulator, 1U << victim);
    for (size_t peer = 0; peer < simulator->config.node_count && mishap != RESTART; peer++)
        wires_reset(simulator, peer, victim);
    simulator_run(simulator, mishap == PARTITION ? 3 * TIMEOUT : mishap == RESTART ? 0.05 : 0);
    scenario_partition(simulator, 0);
    simulator_restart(simulator, victim);
}

/* Runs until the order that ends this iteration has left its root, and so many more after it. */
static void run_to_order(struct simulator *simulator, uint64_t iteration, size_t more)
{
    for (bool there = false; !there && simulator->clock.now < 200; simulator_run(simulator, 2e-4))
        for (size_t node = 0; node < simulator->config.node_count; node++)
            there |= simulator_report(simulator, node).progress.iteration >= iteration;
    for (; more > 0; more--)
        for (size_t size = simulator->ordered_steps.size;
             simulator->ordered_steps.size == size && simulator->clock.now < 200;)
            simulator_run(simulator, 2e-4);
}

#define SHARP CODED ", margin: 60, memory: 1000, sketch: 4000, reuse: 8"

/* At the lasso's optimum a kept channel's correlation with the residual is WEIGHT / 2. A node that
 * lacked one anchor in n would have that, and so its weights, wrong by about 0.1 / n. The run is
 * short, the sketch large and the steps fine, so that this would stand out of their noise. The
 * mishap meets each of the orders between two batches, which are those that carry the anchor. */
TEST(test_node_that_missed_an_anchor_does_not_bias_the_others)
{
    const size_t nodes = 4, reuse = 8;
    if (getenv("DASF_SIM_SEED"))
        skip();
    for (uint64_t seed = 0; seed < 384; seed += getenv("DASF_FULL") ? 1 : seed < 192 ? 7 : 29) {
        struct arena_mark mark = arena_mark(&arena);
        struct scenario scenario = {.nodes = nodes,
                                    .live = seed / 192,
                                    .linked = seed / 96 % 2,
                                    .more = seed % 2 ? SHARP SLICED : SHARP};
        enum mishap mishap = seed / 8 % MISHAPS;
        size_t rows = (size_t)BATCH * (!scenario.live ? 7 : mishap != LOST_ORDER ? 190 : 50);
        struct simulator *simulator = scenario_begin(&arena, seed, scenario);
        simulator->delay = scenario.live ? 0.001 : 0.01; /* a live run needs time for its turns */
        for (size_t i = 0; i < nodes; i++)
            simulator->nodes[i].length = rows;
        run_to_order(simulator, 3 * reuse, seed / 2 % 4);
        suffer(simulator, mishap, seed / 24 % nodes);
        simulator_run(simulator, 200);
        assert_int_equal(simulator_report(simulator, 0).run_state, RUN_FINISHED);
        assert_null(simulator->violation);
        assert_true(scenario.live || simulator->output_rows == rows);
        /* A node that restarts, or is left behind in a live run, spoils the filter for a while. The
         * anchors of that time are poor, and leave noise that only a larger sketch removes. */
        bool is_spoilt = mishap == RESTART || (scenario.live && seed % 2);
        double distance = distance_from_optimum(simulator);
        if (!(distance <= (is_spoilt ? 0.03 : 0.007)))
            fail_msg("seed %llu: the filter is %g from the optimum", (unsigned long long)seed,
                     distance);
        simulator_destroy(simulator);
        arena_rewind(&arena, mark);
    }
}

RUN_TESTS(cmocka_unit_test(test_every_schedule_of_faults_ends_near_the_optimum),
          cmocka_unit_test(test_node_that_missed_an_anchor_does_not_bias_the_others))
