/* Freezing and `run.latency`, under many orders of events and under faults. */
#include <stdlib.h>

#include "../unit/check.h"
#include "scenario.h"

#define FOREVER 1e3

static uint64_t schedules(void)
{
    return getenv("DASF_FULL") ? 2000 : 60;
}

static void set_frozen(struct simulator *simulator, size_t node, bool frozen)
{
    assert_int_equal(ring_set_frozen(simulator->nodes[node].ring, frozen, &(struct error){0}),
                     STATUS_OK);
}

static uint64_t iteration_at(struct simulator *simulator, size_t node)
{
    return simulator_report(simulator, node).progress.iteration;
}

static struct simulator *finished(uint64_t seed, const char *keys, const char *latency)
{
    struct buffer text = {0};
    buffer_printf(
        &text,
        "problem: {kind: wiener, penalty: {kind: l1, weight: 0.2}}\n"
        "run: {batch: 23, rate: 100, precision: f64%s%s}\noutput: {node: n1, path: out}\n%s",
        keys, latency, seed % 2 ? "links: [[n0, n1], [n1, n2], [n2, n3]]" : "");
    struct simulator *simulator = simulator_create(
        seed, world_create(&arena, 1, 4, 3, 200 + (size_t)seed), (char *)text.data);
    buffer_free(&text);
    simulator_start(simulator);
    simulator_run(simulator, FOREVER);
    assert_int_equal(simulator_report(simulator, 0).run_state, RUN_FINISHED);
    assert_int_equal(simulator->output_rows, 200 + seed);
    return simulator;
}

/* The input ends at every place in a batch, and slices are of uneven length. */
TEST(test_latency_changes_neither_the_filter_nor_the_output)
{
    static const char *const keys[] = {"", ", memory: 1, sketch: 60", ", directions: 2"};
    static const char *const latencies[] = {", latency: 0.05", ", latency: 0.001",
                                            ", latency: 0.2"};
    for (uint64_t seed = 0; seed < 27; seed++) {
        struct simulator *whole = finished(seed, keys[seed % 3], "");
        struct simulator *sliced = finished(seed, keys[seed % 3], latencies[seed / 3 % 3]);
        assert_int_equal(iteration_at(sliced, 0), (200 + seed) / 23);
        assert_near(scenario_distance(sliced, simulator_filter(whole, &arena)), 0, 1e-10);
        matrix_add(sliced->output, -1, whole->output);
        assert_near(matrix_norm(sliced->output), 0, 1e-9);
        simulator_destroy(whole);
        simulator_destroy(sliced);
    }
}

TEST(test_every_schedule_of_faults_ends_at_the_optimum_with_latency)
{
    static const char *const more[] = {", latency: 0.05", ", latency: 0.05, reuse: 2",
                                       ", latency: 0.05, memory: 20, sketch: 500"};
    for (uint64_t seed = 0; seed < schedules(); seed++) {
        struct arena_mark mark = arena_mark(&arena);
        struct scenario scenario = scenario_of_seed(seed);
        scenario.more = more[seed / 2 % 3];
        struct simulator *simulator = scenario_begin(&arena, seed, scenario);
        const char *failure = scenario_run_faults(seed, simulator, scenario);
        if (failure)
            fail_msg("seed %llu: %s", (unsigned long long)seed, failure);
        simulator_destroy(simulator);
        arena_rewind(&arena, mark);
    }
}

TEST(test_slices_go_on_through_a_solve_and_no_batch_is_skipped)
{
    struct simulator *simulator = scenario_begin(
        &arena, 1, (struct scenario){.nodes = 3, .live = true, .more = ", latency: 0.025"});
    simulator->solve_seconds = 0.06; /* more than two slices, and less than a batch */
    int behind = 0;
    for (int moment = 0; moment < 1000; moment++) {
        simulator_run(simulator, 0.005);
        behind += simulator->clock.now - (double)simulator->output_end / 400 > 0.06;
    }
    assert_true(behind < 100 && iteration_at(simulator, 0) >= 46);
    simulator_destroy(simulator);
}

/* Stops a node, and starts it again from a checkpoint of its present block. */
static void restart_from_checkpoint(struct simulator *simulator, size_t node, double seconds)
{
    struct sim_node *victim = &simulator->nodes[node];
    victim->checkpoint = ring_checkpoint(victim->ring);
    struct shown_filter *shown = &victim->checkpoint.filters[SIDE_MAIN];
    *shown = (struct shown_filter){.block = matrix_clone(&arena, shown->block)};
    victim->has_checkpoint = true;
    simulator_crash(simulator, node, false);
    simulator_run(simulator, seconds);
    simulator_restart(simulator, node);
}

TEST(test_frozen_filter_stays_through_a_restart_and_no_row_is_lost)
{
    static const char *const more[] = {NULL, ", memory: 20, sketch: 500", ", latency: 0.05",
                                       ", reuse: 3"};
    for (uint64_t seed = 0; seed < 32; seed++) {
        struct scenario scenario = {4, seed % 2, seed / 2 % 2, false, NULL, more[seed / 4 % 4]};
        struct simulator *simulator = scenario_begin(&arena, seed, scenario);
        for (size_t i = 0; i < 4; i++)
            simulator->nodes[i].length = UINT32_MAX;
        simulator->delay = 0.002;
        simulator_run(simulator, 0.55 + 0.007 * (double)seed);
        set_frozen(simulator, seed % 4, true);
        simulator_run(simulator, 0.5);
        struct matrix frozen = simulator_filter(simulator, &arena);
        uint64_t iteration = iteration_at(simulator, 0);
        restart_from_checkpoint(simulator, seed / 16 ? 0 : 3, 1.5);
        simulator_run(simulator, 4);
        for (size_t i = 0; i < 4; i++) {
            struct report report = simulator_report(simulator, i);
            assert_true(mode_is_frozen(report.mode) && report.warning_count == 0);
            assert_int_equal(report.progress.iteration, iteration);
        }
        assert_near(scenario_distance(simulator, frozen), 0, 0);
        struct matrix expected = matrix_product(&arena, simulator->world.signals, frozen);
        matrix_add(expected, -1, simulator->output);
        assert_near(matrix_norm(expected), 0, 1e-12);

        set_frozen(simulator, (seed + 1) % 4, false);
        simulator_run(simulator, 15);
        assert_near(scenario_distance(simulator, world_lasso(&arena, &simulator->world, WEIGHT)), 0,
                    seed / 4 % 4 == 1 ? 0.2 : 1e-6);
        assert_true(!simulator->violation && simulator->output_rows == simulator->output_end);
        simulator_destroy(simulator);
    }
}

TEST(test_later_command_wins_on_both_sides_of_a_partition)
{
    struct simulator *simulator =
        scenario_begin(&arena, 1, (struct scenario){.nodes = 4, .live = true});
    simulator_run(simulator, 1);
    scenario_partition(simulator, 12);
    simulator_run(simulator, 3);
    set_frozen(simulator, 3, true);
    simulator_run(simulator, 1);
    assert_false(mode_is_frozen(simulator_report(simulator, 0).mode));
    scenario_partition(simulator, 0);
    simulator_run(simulator, 4);
    for (size_t i = 0; i < 4; i++)
        assert_true(mode_is_frozen(simulator_report(simulator, i).mode));
    simulator_destroy(simulator);
}

TEST(test_node_that_restarts_frozen_without_a_checkpoint_says_so)
{
    struct simulator *simulator =
        scenario_begin(&arena, 1, (struct scenario){.nodes = 3, .live = true});
    simulator_run(simulator, 2);
    set_frozen(simulator, 0, true);
    simulator_run(simulator, 1);
    simulator_crash(simulator, 2, false);
    simulator_restart(simulator, 2);
    simulator_run(simulator, 3);
    struct report report = simulator_report(simulator, 2);
    assert_int_equal(report.warning_count, 1);
    assert_says(report.warnings[0], "without its part of the frozen filter");
    simulator_destroy(simulator);
}

RUN_TESTS(cmocka_unit_test(test_latency_changes_neither_the_filter_nor_the_output),
          cmocka_unit_test(test_every_schedule_of_faults_ends_at_the_optimum_with_latency),
          cmocka_unit_test(test_slices_go_on_through_a_solve_and_no_batch_is_skipped),
          cmocka_unit_test(test_frozen_filter_stays_through_a_restart_and_no_row_is_lost),
          cmocka_unit_test(test_later_command_wins_on_both_sides_of_a_partition),
          cmocka_unit_test(test_node_that_restarts_frozen_without_a_checkpoint_says_so))
