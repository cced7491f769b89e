/* The protocol without faults, under many orders of events. */
#include "../unit/check.h"
#include "simulator.h"

#define SCHEDULES 40
#define FOREVER 1e3

#define LASSO "problem: {kind: wiener, penalty: {kind: l1, weight: 0.2}}\n"
#define STREAMING LASSO "run: {batch: 20, precision: f64}\noutput: {node: n1, path: out}\n"
#define ENDLESS LASSO "run: {batch: all, reuse: 1e9}\n"

static void assert_all_are(struct simulator *simulator, enum run_state expected)
{
    for (size_t i = 0; i < simulator->config.node_count; i++)
        assert_int_equal(simulator_report(simulator, i).run_state, expected);
}

static void assert_same(struct matrix found, struct matrix expected, double tolerance)
{
    for (size_t i = 0; i < expected.rows; i++)
        assert_near(AT(found, i, 0), AT(expected, i, 0), tolerance);
}

static struct simulator *started(uint64_t seed, size_t nodes, const char *settings)
{
    struct simulator *simulator =
        simulator_create(seed, world_create(&arena, 1, nodes, 3, 210), settings);
    simulator_start(simulator);
    return simulator;
}

TEST(test_every_schedule_ends_at_the_lasso)
{
    for (uint64_t seed = 0; seed < SCHEDULES; seed++) {
        struct simulator *simulator =
            started(seed, 1 + (size_t)seed % 6,
                    LASSO "run: {batch: all, reuse: 500, tolerance: 1e-9, precision: f64}\n"
                          "output: {node: n0, path: out}");
        simulator_run(simulator, FOREVER);
        assert_all_are(simulator, RUN_FINISHED);
        struct matrix best = world_lasso(&arena, &simulator->world, 0.2);
        assert_same(simulator_filter(simulator, &arena), best, 1e-7);
        assert_same(simulator->output, matrix_product(&arena, simulator->world.signals, best),
                    1e-6);
        simulator_destroy(simulator);
    }
}

TEST(test_order_of_events_changes_no_bit_of_filter_or_output)
{
    struct simulator *first = started(0, 5, STREAMING);
    simulator_run(first, FOREVER);
    for (uint64_t seed = 1; seed < SCHEDULES; seed++) {
        struct simulator *other = started(seed, 5, STREAMING);
        other->nodes[seed % 5].traces = true;
        simulator_run(other, FOREVER);
        assert_null(other->violation);
        assert_int_equal(other->output_rows, 210);
        assert_int_equal(other->traced, 10);
        assert_same(other->output, first->output, 0);
        assert_same(simulator_filter(other, &arena), simulator_filter(first, &arena), 0);
        simulator_destroy(other);
    }
    simulator_destroy(first);
}

TEST(test_run_ends_with_the_shortest_input)
{
    for (uint64_t seed = 0; seed < SCHEDULES; seed++) {
        struct simulator *simulator = started(seed, 4, STREAMING);
        simulator->nodes[seed % 4].length = 20 + 4 * (size_t)seed;
        simulator_run(simulator, FOREVER);
        assert_all_are(simulator, RUN_FINISHED);
        assert_int_equal(simulator->output_rows, 20 + 4 * seed);
        simulator_destroy(simulator);
    }
}

TEST(test_stop_at_any_moment_leaves_one_iteration_and_allows_a_new_run)
{
    for (uint64_t seed = 0; seed < SCHEDULES; seed++) {
        struct simulator *simulator = started(seed, 4, STREAMING);
        simulator_run(simulator, 0.04 + 0.002 * (double)seed);
        ring_stop(simulator->nodes[seed % 4].ring);
        simulator_run(simulator, FOREVER);
        for (size_t i = 1; i < 4; i++)
            assert_int_equal(simulator_report(simulator, i).progress.iteration,
                             simulator_report(simulator, 0).progress.iteration);
        simulator_start(simulator);
        simulator_run(simulator, FOREVER);
        assert_all_are(simulator, RUN_FINISHED);
        assert_true(!simulator->violation && simulator->output_rows == 210);
        simulator_destroy(simulator);
    }
}

TEST(test_moving_ring_sends_no_datagrams)
{
    struct simulator *simulator = started(1, 4, ENDLESS);
    simulator_run(simulator, 10);
    assert_true(simulator_report(simulator, 0).progress.iteration > 100);
    for (size_t i = 0; i < 4; i++)
        assert_int_equal(simulator->nodes[i].datagrams_sent, 0);
    simulator_destroy(simulator);
}

TEST(test_mute_node_is_reported_and_waited_for)
{
    struct simulator *simulator = started(1, 4, ENDLESS);
    simulator_run(simulator, 1);
    simulator->nodes[2].mute = true;
    ring_poll(simulator->nodes[0].ring, (struct status_request){.id = 1});
    simulator_run(simulator, 3);
    assert_true(simulator->poll_ended && simulator->answers == 4 && simulator->answers_down == 1);
    uint64_t held_at = simulator_report(simulator, 0).progress.iteration;
    simulator->nodes[2].mute = false;
    simulator_run(simulator, 1);
    assert_true(simulator_report(simulator, 0).progress.iteration > held_at + 4);
    simulator_destroy(simulator);
}

RUN_TESTS(cmocka_unit_test(test_every_schedule_ends_at_the_lasso),
          cmocka_unit_test(test_order_of_events_changes_no_bit_of_filter_or_output),
          cmocka_unit_test(test_run_ends_with_the_shortest_input),
          cmocka_unit_test(test_stop_at_any_moment_leaves_one_iteration_and_allows_a_new_run),
          cmocka_unit_test(test_moving_ring_sends_no_datagrams),
          cmocka_unit_test(test_mute_node_is_reported_and_waited_for))
