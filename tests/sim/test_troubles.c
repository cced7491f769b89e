/* One node's or one link's trouble in a live run must stay there. */
#include <stdlib.h>

#include "../unit/check.h"
#include "simulator.h"

#define NODES 4
#define CHANNELS 2
#define RATE 200
#define BATCH 40
#define TIMEOUT 1.0
#define ROWS 4000 /* of the world, which repeats; so batches differ, and a memory is of use */

static uint64_t seeds(void)
{
    return getenv("DASF_FULL") ? 40 : 3;
}

/* n0 has the reference, and n1 writes the output. */
static struct simulator *live_run(uint64_t seed, const char *keys)
{
    struct buffer text = {0};
    buffer_printf(&text,
                  "problem: {kind: wiener}\noutput: {node: n1, path: out}\n"
                  "run: {batch: %d, rate: %d, timeout: %g, live: true%s}\n",
                  BATCH, RATE, TIMEOUT, keys);
    struct simulator *simulator =
        simulator_create(seed, world_create(&arena, 1, NODES, CHANNELS, ROWS), (char *)text.data);
    buffer_free(&text);
    for (size_t i = 0; i < NODES; i++)
        simulator->nodes[i].length = (size_t)1000 * ROWS;
    if (!simulator->config.settings.autostart)
        simulator_start(simulator);
    return simulator;
}

static void finish(struct simulator *simulator)
{
    if (simulator->violation)
        fail_msg("%s", simulator->violation);
    simulator_destroy(simulator);
}

/* The network's squared error over the least that there can be, both without the node `without`. */
static double error_ratio(struct simulator *simulator, size_t without)
{
    struct world world = simulator->world;
    world.signals = matrix_clone(&arena, world.signals);
    if (without != NO_NODE)
        matrix_clear(matrix_cols(world.signals, without * CHANNELS, CHANNELS));
    struct matrix filters[] = {simulator_filter(simulator, &arena), world_lasso(&arena, &world, 0)};
    double errors[2];
    for (size_t i = 0; i < 2; i++) {
        struct matrix residual = matrix_product(&arena, world.signals, filters[i]);
        matrix_add(residual, -1, world.reference);
        errors[i] = matrix_dot(residual, residual);
    }
    return errors[0] / errors[1];
}

static uint64_t resets_at(struct simulator *simulator, size_t node)
{
    return simulator_report(simulator, node).incidents[INCIDENT_MEMORY_RESETS];
}

static bool warns(struct simulator *simulator, const char *text)
{
    for (size_t node = 0; node < NODES; node++) {
        struct report report = simulator_report(simulator, node);
        for (size_t i = 0; i < report.warning_count; i++)
            if (strstr(report.warnings[i], text))
                return true;
    }
    return false;
}

static const char *memory_keys(uint64_t seed)
{
    static const char *const keys[] = {", memory: 600, sketch: 400",
                                       ", memory: 600, sketch: 400, precision: coded",
                                       ", memory: 600, sketch: 400, latency: 0.05"};
    return keys[seed % COUNT_OF(keys)];
}

/* One batch alone gives about 1.25 times the least error, so 1.06 shows a long memory. */
TEST(test_node_that_stalls_comes_back_to_the_memory_that_all_had)
{
    for (uint64_t seed = 0; seed < 2 * seeds(); seed++) {
        struct simulator *simulator = live_run(seed, memory_keys(seed));
        size_t node = seed % NODES;
        bool *fault = seed % 2 ? &simulator->nodes[node].starved : &simulator->nodes[node].mute;
        simulator_run(simulator, 40 + 0.013 * (double)seed);
        *fault = true;
        simulator_run(simulator, 0.5 + (double)(seed % 5));
        *fault = false;
        simulator_run(simulator, 6);
        assert_true(error_ratio(simulator, NO_NODE) < 1.06);
        for (size_t i = 0; i < NODES; i++)
            assert_true(resets_at(simulator, i) == 0 &&
                        simulator_report(simulator, i).state == NODE_ACTIVE);
        finish(simulator);
    }
}

TEST(test_node_that_keeps_restarting_costs_the_others_nothing)
{
    for (uint64_t seed = 0; seed < seeds(); seed++) {
        struct simulator *simulator = live_run(seed, memory_keys(seed));
        simulator_run(simulator, 30.05);
        for (int round = 0; round < 12; round++) {
            simulator_crash(simulator, 3, round % 3 == 2);
            simulator_run(simulator, 0.3);
            simulator_restart(simulator, 3);
            /* Another node's short stall must not get caught up in it. */
            simulator->nodes[1].starved = round == 5;
            simulator_run(simulator, 1);
            simulator->nodes[1].starved = false;
            simulator_run(simulator, 3.7);
            assert_true(round == 5 || error_ratio(simulator, 3) < 1.06);
        }
        assert_says(simulator_report(simulator, 3).reason,
                    "missed batches that the others remember");
        assert_int_equal(resets_at(simulator, 0), 0);
        simulator_run(simulator, 100);
        assert_true(error_ratio(simulator, NO_NODE) < 1.06);
        finish(simulator);
    }
}

TEST(test_restarted_node_is_back_within_three_memories_and_the_loss_is_counted)
{
    for (uint64_t seed = 0; seed < seeds(); seed++) {
        struct simulator *simulator = live_run(seed, ", memory: 10, sketch: 400");
        size_t node = seed % NODES;
        simulator_run(simulator, 30);
        simulator_crash(simulator, node, false);
        simulator_run(simulator, 2);
        simulator_restart(simulator, node);
        simulator_run(simulator, 30);
        assert_true(error_ratio(simulator, NO_NODE) < 1.1);
        assert_int_equal(resets_at(simulator, (node + 1) % NODES), 1);
        finish(simulator);
    }
}

static void assert_output_is_up_to_date(struct simulator *simulator, double seconds)
{
    double behind = simulator->clock.now - simulator->began - (double)simulator->output_end / RATE;
    if (behind > seconds)
        fail_msg("the output is %g s behind", behind);
}

/* A limit of 1 byte stops all frames, and one of 150 those with samples, but no joins. */
TEST(test_link_that_passes_only_pings_or_small_frames_is_gone_round)
{
    for (uint64_t seed = 0; seed < 4 * seeds(); seed++) {
        struct simulator *simulator = live_run(seed, ", memory: 10, sketch: 400");
        size_t a = seed % NODES, b = (a + 1 + seed / 4 % 3) % NODES;
        struct wire *wires[] = {wire_between(simulator, a, b), wire_between(simulator, b, a)};
        simulator_run(simulator, 20 + 0.037 * (double)seed);
        for (size_t i = 0; i < 1 + seed / 2 % 2; i++)
            wires[i]->largest = seed % 3 ? 150 : 1;
        simulator_run(simulator, NODES * (double)BATCH / RATE + 2 * TIMEOUT);
        for (int second = 0; second < 10; second++) {
            assert_output_is_up_to_date(simulator, 0.7);
            simulator_run(simulator, 1);
        }
        assert_true(warns(simulator, "does not pass data") &&
                    error_ratio(simulator, NO_NODE) < 1.1);
        wires[0]->largest = wires[1]->largest = 0;
        simulator_run(simulator, 10 * TIMEOUT);
        assert_false(warns(simulator, "does not pass data"));
        assert_int_equal(simulator->output_rows, simulator->output_end);
        finish(simulator);
    }
}

TEST(test_output_keeps_up_when_a_round_trip_outlasts_a_batch)
{
    static const char *const keys[] = {"", ", memory: 20, sketch: 400",
                                       ", memory: 20, latency: 0.05",
                                       ", memory: 20, precision: coded"};
    for (uint64_t seed = 0; seed < 2 * seeds(); seed++) {
        struct simulator *simulator = live_run(seed, keys[seed % COUNT_OF(keys)]);
        simulator->delay = 0.2;
        simulator_run(simulator, 60);
        struct report report = simulator_report(simulator, 1);
        assert_output_is_up_to_date(simulator, 3);
        assert_int_equal(simulator->output_rows, simulator->output_end);
        assert_true(report.progress.iteration > 30 && report.progress.skipped > 30 &&
                    report.late == 0);
        assert_near(report.lag, 60 - (double)simulator->output_end / RATE, 1);
        assert_true(warns(simulator, "longer than a batch lasts"));
        assert_true(error_ratio(simulator, NO_NODE) < (seed % 4 ? 1.1 : 2));
        simulator->delay = 0;
        simulator_run(simulator, 10);
        assert_false(warns(simulator, "longer than a batch lasts"));
        finish(simulator);
    }
}

/* Such a ring learns from few batches, so a spare can never grow as long as in a fast one. */
TEST(test_node_that_stalls_comes_back_to_a_slow_ring)
{
    static const char *const keys[] = {", memory: 2", ", memory: 20",
                                       ", memory: 5, precision: coded"};
    for (uint64_t seed = 0; seed < 4 * seeds(); seed++) {
        struct simulator *simulator = live_run(seed, keys[seed % COUNT_OF(keys)]);
        size_t stalled = (size_t)seed % NODES;
        simulator_run(simulator, 5);
        simulator->delay = 0.2;
        simulator_run(simulator, 5);
        simulator->nodes[stalled].starved = true;
        simulator_run(simulator, 2);
        simulator->nodes[stalled].starved = false;
        simulator_run(simulator, 60);
        uint64_t before = simulator_report(simulator, 1).progress.iteration;
        simulator_run(simulator, 10);
        assert_true(simulator_report(simulator, 1).progress.iteration > before + 3);
        assert_int_equal(simulator_report(simulator, stalled).state, NODE_ACTIVE);
        finish(simulator);
    }
}

TEST(test_automatic_run_that_fails_is_tried_again_ever_later_until_it_is_stopped)
{
    struct simulator *simulator = live_run(1, ", autostart: true");
    struct error fault = {.status = STATUS_FAILED, .text = "some fault"};
    simulator_run(simulator, 2);
    for (uint64_t failures = 0; failures < 4; failures++) {
        double pause = TIMEOUT * (double)(1 << failures);
        ring_fail(simulator->nodes[failures].ring, &fault);
        simulator->output_end = 0; /* the next run writes a new output */
        simulator_run(simulator, pause - 0.2);
        assert_int_equal(simulator_report(simulator, 2).run_state, RUN_FAILED);
        assert_near(simulator_report(simulator, 2).retry_in, 0.2, 0.15);
        simulator->began = simulator->clock.now;
        simulator_run(simulator, 3);
        for (size_t i = 0; i < NODES; i++) {
            struct report report = simulator_report(simulator, i);
            assert_true(report.run == 2 + failures && report.progress.iteration > 5);
        }
    }
    ring_fail(simulator->nodes[0].ring, &fault);
    simulator_run(simulator, 1);
    ring_stop(simulator->nodes[3].ring);
    simulator_run(simulator, 100);
    assert_true(simulator_report(simulator, 1).run == 5 &&
                simulator_report(simulator, 1).retry_in == 0);
    finish(simulator);
}

RUN_TESTS(
    cmocka_unit_test(test_node_that_stalls_comes_back_to_the_memory_that_all_had),
    cmocka_unit_test(test_node_that_keeps_restarting_costs_the_others_nothing),
    cmocka_unit_test(test_restarted_node_is_back_within_three_memories_and_the_loss_is_counted),
    cmocka_unit_test(test_link_that_passes_only_pings_or_small_frames_is_gone_round),
    cmocka_unit_test(test_output_keeps_up_when_a_round_trip_outlasts_a_batch),
    cmocka_unit_test(test_node_that_stalls_comes_back_to_a_slow_ring),
    cmocka_unit_test(test_automatic_run_that_fails_is_tried_again_ever_later_until_it_is_stopped))
