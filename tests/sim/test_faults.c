/* The protocol under crashes, stalls and partitions. DASF_SIM_SEED replays one schedule. */
#include <stdlib.h>

#include "../unit/check.h"
#include "scenario.h"

TEST(test_every_schedule_of_faults_ends_at_the_optimum)
{
    const char *only = getenv("DASF_SIM_SEED");
    uint64_t first = only ? strtoull(only, NULL, 10) : 0;
    uint64_t end = only ? first + 1 : getenv("DASF_FULL") ? 10000 : 200, failures = 0;
    for (uint64_t seed = first; seed < end; seed++) {
        struct arena_mark mark = arena_mark(&arena);
        struct scenario scenario = scenario_of_seed(seed);
        struct simulator *simulator = scenario_begin(&arena, seed, scenario);
        const char *failure = scenario_run_faults(seed, simulator, scenario);
        if (failure && failures++ < 20)
            print_error("# seed %llu: %s\n", (unsigned long long)seed, failure);
        simulator_destroy(simulator);
        arena_rewind(&arena, mark);
    }
    assert_int_equal(failures, 0);
}

static uint64_t iteration_at(struct simulator *simulator, size_t node)
{
    return simulator_report(simulator, node).progress.iteration;
}

TEST(test_live_run_goes_on_within_two_timeouts_and_loses_no_row)
{
    for (uint64_t seed = 0; seed < 60; seed++) {
        struct simulator *simulator =
            scenario_begin(&arena, seed, (struct scenario){5, true, seed % 2, false, NULL, NULL});
        size_t victim = 2 + (size_t)seed % 3;
        simulator_run(simulator, 1 + 0.013 * (double)seed);
        if (seed % 4 < 2)
            simulator->nodes[victim].mute = true;
        else
            simulator_crash(simulator, victim, seed % 4 == 2);
        simulator_run(simulator, 0.2);
        uint64_t before = iteration_at(simulator, 0);
        simulator_run(simulator, 2 * TIMEOUT - 0.2);
        assert_true(iteration_at(simulator, 0) > before);
        simulator_run(simulator, 30);
        matrix_clear(matrix_cols(simulator->world.signals, 2 * victim, 2));
        struct matrix survivors = world_lasso(&arena, &simulator->world, WEIGHT);
        simulator_crash(simulator, victim, false);
        assert_near(scenario_distance(simulator, survivors), 0, 1e-6);
        assert_int_equal(simulator->output_rows, simulator->output_end);
        assert_true(simulator->output_end > (uint64_t)30 * 400);
        simulator_destroy(simulator);
    }
}

TEST(test_side_without_the_reference_holds_its_filter_and_keeps_the_output_going)
{
    struct simulator *simulator =
        scenario_begin(&arena, 1, (struct scenario){.nodes = 4, .live = true});
    simulator_run(simulator, 5);
    scenario_partition(simulator, 6); /* n1 and n2 */
    simulator_run(simulator, 3);
    uint64_t held = iteration_at(simulator, 1), other = iteration_at(simulator, 0);
    simulator_run(simulator, 3);
    assert_int_equal(iteration_at(simulator, 1), held);
    assert_int_equal(simulator_report(simulator, 1).progress.wanted_role, ROLE_REFERENCE);
    assert_true(iteration_at(simulator, 0) >= other + 25);
    assert_true(simulator->output_rows == simulator->output_end && simulator->output_end > 4000);
    simulator_destroy(simulator);
}

TEST(test_broken_link_is_routed_around)
{
    for (int linked = 0; linked < 2; linked++) {
        struct simulator *simulator =
            scenario_begin(&arena, 1, (struct scenario){.nodes = 5, .linked = linked});
        simulator_run(simulator, 0.1);
        scenario_cut_link(simulator, 0, 1, true);
        simulator_run(simulator, 200);
        assert_int_equal(simulator_report(simulator, 1).run_state, RUN_FINISHED);
        assert_near(scenario_distance(simulator, world_lasso(&arena, &simulator->world, WEIGHT)), 0,
                    1e-6);
        simulator_destroy(simulator);
    }
}

/* One batch, which is the whole recording. */
static struct simulator *begin_recording(uint64_t seed, struct scenario scenario)
{
    struct simulator *simulator = scenario_begin(&arena, seed, scenario);
    simulator->delay = 0.01;
    for (size_t i = 0; i < scenario.nodes; i++)
        simulator->nodes[i].length = BATCH;
    return simulator;
}

static void run_to_iteration(struct simulator *simulator, size_t node, uint64_t iteration)
{
    while (iteration_at(simulator, node) < iteration && simulator->clock.now < 200)
        simulator_run(simulator, 1e-4);
}

/* Six iterations are far from the optimum, so each of them shows in the result. */
TEST(test_update_that_reaches_only_some_nodes_leaves_no_mark)
{
    for (uint64_t seed = 0; seed < 96; seed++) {
        struct scenario scenario = {
            4,     false, seed / 6 % 2,
            false, NULL,  seed / 12 % 2 ? ", reuse: 6, directions: 3" : ", reuse: 6"};
        struct simulator *calm = begin_recording(seed, scenario),
                         *torn = begin_recording(seed, scenario);
        size_t updater = (size_t)seed % 6 % scenario.nodes, victim = (updater + 1) % scenario.nodes;
        simulator_run(calm, 200);
        run_to_iteration(torn, updater, 1 + seed % 6);
        if (seed / 24 % 2) { /* for so long that both sides regroup, and wait */
            scenario_partition(torn, 1U << victim);
            wires_reset(torn, updater, victim);
            simulator_run(torn, 4 * TIMEOUT);
            scenario_partition(torn, 0);
        } else {
            wires_reset(torn, updater, victim);
        }
        for (int moment = 0; moment < 400; moment++) {
            simulator_run(torn, 0.01);
            assert_true(iteration_at(torn, updater) >= 1 + seed % 6);
        }
        assert_int_equal(simulator_report(torn, victim).run_state, RUN_FINISHED);
        assert_near(scenario_distance(torn, simulator_filter(calm, &arena)), 0, 1e-9);
        matrix_add(torn->output, -1, calm->output);
        assert_near(matrix_norm(torn->output), 0, 1e-9);
        assert_int_equal(iteration_at(torn, victim), 6);
        simulator_destroy(calm);
        simulator_destroy(torn);
    }
}

TEST(test_node_that_restarts_late_in_a_batch_gets_its_block_back)
{
    for (uint64_t seed = 0; seed < 12; seed++) {
        struct simulator *simulator =
            begin_recording(seed, (struct scenario){.nodes = 4, .more = ", reuse: 80"});
        size_t victim = (size_t)seed % 4;
        run_to_iteration(simulator, victim, 77 + seed % 3);
        simulator_crash(simulator, victim, false);
        simulator_run(simulator, 0.1);
        simulator_restart(simulator, victim);
        simulator_run(simulator, 200);
        assert_int_equal(simulator_report(simulator, victim).run_state, RUN_FINISHED);
        assert_near(scenario_distance(simulator, world_lasso(&arena, &simulator->world, WEIGHT)), 0,
                    1e-6);
        simulator_destroy(simulator);
    }
}

TEST(test_slow_solver_skips_learning_but_no_output)
{
    struct simulator *simulator =
        scenario_begin(&arena, 1, (struct scenario){.nodes = 3, .live = true});
    simulator->solve_seconds = 5;
    simulator_run(simulator, 32);
    struct progress progress = simulator_report(simulator, 0).progress;
    assert_int_equal(progress.iteration, 6);
    assert_true(progress.skipped > 300);
    assert_true(simulator->output_rows == simulator->output_end &&
                simulator->output_end >= (uint64_t)317 * BATCH);
    simulator_destroy(simulator);
}

TEST(test_node_that_was_away_does_not_bias_the_sketches)
{
    struct scenario scenario = {.nodes = 3, .live = true, .more = ", memory: 1000, sketch: 20000"};
    struct simulator *simulator = scenario_begin(&arena, 1, scenario);
    simulator_run(simulator, 2);
    simulator->nodes[2].starved = true;
    simulator_run(simulator, 20);
    assert_true(simulator_report(simulator, 2).late > 150);
    simulator->nodes[2].starved = false;
    simulator_run(simulator, 5);
    assert_near(scenario_distance(simulator, world_lasso(&arena, &simulator->world, WEIGHT)), 0,
                0.05);
    simulator_destroy(simulator);
}

TEST(test_waiting_node_sends_little_however_many_there_are)
{
    for (size_t nodes = 4; nodes <= 64; nodes *= 16) {
        struct simulator *simulator = scenario_begin(&arena, 1, (struct scenario){.nodes = nodes});
        simulator_run(simulator, 0.2);
        simulator_crash(simulator, 2, false);
        simulator_run(simulator, 5);
        for (size_t i = 0; i < nodes; i++)
            simulator->nodes[i].bytes_sent = 0;
        simulator_run(simulator, 10 * TIMEOUT);
        for (size_t i = 0; i < nodes; i++) /* 300 bytes a second at the default timeout */
            assert_in_range(simulator->nodes[i].bytes_sent, 0, 10 * 600);
        simulator_destroy(simulator);
    }
}

RUN_TESTS(
    cmocka_unit_test(test_every_schedule_of_faults_ends_at_the_optimum),
    cmocka_unit_test(test_live_run_goes_on_within_two_timeouts_and_loses_no_row),
    cmocka_unit_test(test_side_without_the_reference_holds_its_filter_and_keeps_the_output_going),
    cmocka_unit_test(test_broken_link_is_routed_around),
    cmocka_unit_test(test_update_that_reaches_only_some_nodes_leaves_no_mark),
    cmocka_unit_test(test_node_that_restarts_late_in_a_batch_gets_its_block_back),
    cmocka_unit_test(test_slow_solver_skips_learning_but_no_output),
    cmocka_unit_test(test_node_that_was_away_does_not_bias_the_sketches),
    cmocka_unit_test(test_waiting_node_sends_little_however_many_there_are))
