/* The protocol under crashes, stalls and partitions. DASF_SIM_SEED replays one schedule. */
#include <stdlib.h>

#include "../unit/check.h"
#include "simulator.h"

#define WEIGHT 0.2
#define BATCH 40 /* samples: the whole world, so every batch has the same optimum */
#define BATCHES 1000
#define TIMEOUT 1.0

enum fault {
    FAULT_CRASH,
    FAULT_POWER_CUT,
    FAULT_RESTART,
    FAULT_SUSPEND,
    FAULT_RESUME,
    FAULT_PARTITION,
    FAULT_CUT_LINK,
    FAULT_RESET_LINK,
    FAULT_STARVE,
    FAULT_WEATHER,
    FAULT_HEAL,
    FAULTS
};

struct shape {
    size_t nodes;
    bool live, linked, autostart;
    const char *more; /* keys of `run` */
};

/* A batch lasts 0.1 s. n0 has the reference, and n1 writes the output. */
static struct simulator *begin(uint64_t seed, struct shape shape)
{
    struct buffer text = {0};
    buffer_printf(
        &text,
        "problem: {kind: wiener, penalty: {kind: l1, weight: %g}}\n"
        "run: {batch: %d, rate: 400, precision: f64, timeout: %g, live: %s, autostart: %s%s}\n"
        "output: {node: n1, path: out}\n",
        WEIGHT, BATCH, TIMEOUT, shape.live ? "true" : "false", shape.autostart ? "true" : "false",
        shape.more ? shape.more : "");
    for (size_t i = 0; i < shape.nodes && shape.linked; i++) /* a ring */
        buffer_printf(&text, "%s- [n%zu, n%zu]\n", i == 0 ? "links:\n" : "", i,
                      (i + 1) % shape.nodes);
    struct simulator *simulator = simulator_create(
        seed, world_create(&arena, 1, shape.nodes, 2, BATCH), (const char *)text.data);
    buffer_free(&text);
    for (size_t i = 0; i < shape.nodes; i++)
        simulator->nodes[i].length = (size_t)BATCH * BATCHES + 7;
    if (!shape.autostart)
        simulator_start(simulator);
    return simulator;
}

static void set_cut(struct simulator *simulator, size_t a, size_t b, bool cut)
{
    wire_between(simulator, a, b)->cut = wire_between(simulator, b, a)->cut = cut;
}

/* Cuts the nodes whose bit is set off from the others. */
static void partition(struct simulator *simulator, uint64_t side)
{
    for (size_t a = 0; a < simulator->config.node_count; a++)
        for (size_t b = 0; b < a; b++)
            set_cut(simulator, a, b, (side >> a & 1) != (side >> b & 1));
}

static void mend_all(struct simulator *simulator)
{
    partition(simulator, 0);
    simulator->delay = 0.01;
    simulator->loss = simulator->solve_seconds = 0;
    for (size_t i = 0; i < simulator->config.node_count; i++) {
        simulator->nodes[i].mute = simulator->nodes[i].starved = false;
        simulator_restart(simulator, i);
    }
}

/* One node never crashes, so that the run is not forgotten. */
static void inject(struct simulator *simulator, struct random *random, size_t survivor)
{
    size_t count = simulator->config.node_count, node = random_below(random, count);
    size_t other = (node + 1 + random_below(random, count - 1)) % count;
    enum fault fault = (enum fault)random_below(random, FAULTS);
    if (fault <= FAULT_POWER_CUT && node != survivor)
        simulator_crash(simulator, node, fault == FAULT_POWER_CUT);
    else if (fault == FAULT_RESTART)
        simulator_restart(simulator, node);
    else if (fault == FAULT_SUSPEND || fault == FAULT_RESUME)
        simulator->nodes[node].mute = fault == FAULT_SUSPEND && simulator->nodes[node].ring;
    else if (fault == FAULT_PARTITION)
        partition(simulator, random_next(random));
    else if (fault == FAULT_CUT_LINK)
        set_cut(simulator, node, other, true);
    else if (fault == FAULT_RESET_LINK)
        wires_reset(simulator, node, other);
    else if (fault == FAULT_STARVE)
        simulator->nodes[node].starved = true;
    else if (fault == FAULT_HEAL)
        mend_all(simulator);
    if (fault == FAULT_WEATHER) {
        simulator->delay = 0.01 + 0.15 * random_uniform(random);
        simulator->loss = 0.4 * random_uniform(random);
        simulator->solve_seconds = 0.3 * random_uniform(random);
    }
}

static double distance(struct simulator *simulator, struct matrix best)
{
    struct matrix filter = simulator_filter(simulator, &arena);
    matrix_add(filter, -1, best);
    return matrix_norm(filter);
}

/* It leaves time to regroup, and iterations to converge. */
static void end_input_soon(struct simulator *simulator, bool live)
{
    size_t batches = live ? (size_t)(10 * (simulator->clock.now + 6 * TIMEOUT)) : 0;
    for (size_t i = 0; i < simulator->config.node_count; i++)
        batches = max_size(batches, (size_t)simulator_report(simulator, i).samples / BATCH);
    for (size_t i = 0; i < simulator->config.node_count; i++)
        simulator->nodes[i].length = (batches + 20 * simulator->config.node_count) * BATCH + 7;
}

static const char *run_schedule(uint64_t seed, struct simulator *simulator, struct shape shape)
{
    struct random random = {.seed = ~seed};
    size_t survivor = random_below(&random, shape.nodes);

    for (size_t i = 0; i < shape.nodes; i++)
        simulator->nodes[i].length = UINT32_MAX;
    simulator->delay = 0.01;
    simulator_run(simulator, 0.3);
    for (size_t faults = 1 + random_below(&random, 10); faults > 0; faults--) {
        inject(simulator, &random, survivor);
        simulator_run(simulator, 3 * TIMEOUT * pow(random_uniform(&random), 3));
        if (!matrix_is_finite(simulator_filter(simulator, &arena)))
            return "a filter was not finite";
    }
    mend_all(simulator);
    end_input_soon(simulator, shape.live);
    simulator_run(simulator, 200);
    for (size_t i = 0; i < shape.nodes; i++)
        if (simulator_report(simulator, i).run_state != RUN_FINISHED)
            return "the run did not finish";
    if (simulator->violation)
        return simulator->violation;
    uint64_t samples = simulator->nodes[0].length;
    if (simulator->output_end != samples || (!shape.live && simulator->output_rows != samples))
        return "output rows are missing";
    /* A sketch is itself some way off. */
    double tolerance = shape.more && strstr(shape.more, "memory") ? 0.2 : 1e-6;
    return distance(simulator, world_lasso(&arena, &simulator->world, WEIGHT)) <= tolerance
               ? NULL
               : "the filter is not the optimum";
}

TEST(test_every_schedule_of_faults_ends_at_the_optimum)
{
    static const char *const more[] = {NULL, ", directions: 2",          NULL, ", reuse: 2", NULL,
                                       NULL, ", memory: 20, sketch: 500"};
    const char *only = getenv("DASF_SIM_SEED");
    uint64_t first = only ? strtoull(only, NULL, 10) : 0;
    uint64_t end = only ? first + 1 : getenv("DASF_FULL") ? 10000 : 200, failures = 0;
    for (uint64_t seed = first; seed < end; seed++) {
        struct arena_mark mark = arena_mark(&arena);
        struct shape shape = {.nodes = 2 + (size_t)(seed % 5),
                              .live = seed % 2,
                              .linked = seed % 3 == 0,
                              .autostart = seed % 11 < 2,
                              .more = more[seed % COUNT_OF(more)]};
        struct simulator *simulator = begin(seed, shape);
        const char *failure = run_schedule(seed, simulator, shape);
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
        struct simulator *simulator = begin(seed, (struct shape){5, true, seed % 2, false, NULL});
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
        assert_near(distance(simulator, survivors), 0, 1e-6);
        assert_int_equal(simulator->output_rows, simulator->output_end);
        assert_true(simulator->output_end > (uint64_t)30 * 400);
        simulator_destroy(simulator);
    }
}

TEST(test_side_without_the_reference_holds_its_filter_and_keeps_the_output_going)
{
    struct simulator *simulator = begin(1, (struct shape){.nodes = 4, .live = true});
    simulator_run(simulator, 5);
    partition(simulator, 6); /* n1 and n2 */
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
        struct simulator *simulator = begin(1, (struct shape){.nodes = 5, .linked = linked});
        simulator_run(simulator, 0.1);
        set_cut(simulator, 0, 1, true);
        simulator_run(simulator, 200);
        assert_int_equal(simulator_report(simulator, 1).run_state, RUN_FINISHED);
        assert_near(distance(simulator, world_lasso(&arena, &simulator->world, WEIGHT)), 0, 1e-6);
        simulator_destroy(simulator);
    }
}

/* One batch, which is the whole recording. */
static struct simulator *begin_recording(uint64_t seed, struct shape shape)
{
    struct simulator *simulator = begin(seed, shape);
    simulator->delay = 0.01;
    for (size_t i = 0; i < shape.nodes; i++)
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
        struct shape shape = {4, false, seed / 6 % 2, false,
                              seed / 12 % 2 ? ", reuse: 6, directions: 3" : ", reuse: 6"};
        struct simulator *calm = begin_recording(seed, shape), *torn = begin_recording(seed, shape);
        size_t updater = (size_t)seed % 6 % shape.nodes, victim = (updater + 1) % shape.nodes;
        simulator_run(calm, 200);
        run_to_iteration(torn, updater, 1 + seed % 6);
        if (seed / 24 % 2) { /* for so long that both sides regroup, and wait */
            partition(torn, 1U << victim);
            wires_reset(torn, updater, victim);
            simulator_run(torn, 4 * TIMEOUT);
            partition(torn, 0);
        } else {
            wires_reset(torn, updater, victim);
        }
        for (int moment = 0; moment < 400; moment++) {
            simulator_run(torn, 0.01);
            assert_true(iteration_at(torn, updater) >= 1 + seed % 6);
        }
        assert_int_equal(simulator_report(torn, victim).run_state, RUN_FINISHED);
        assert_near(distance(torn, simulator_filter(calm, &arena)), 0, 1e-9);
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
            begin_recording(seed, (struct shape){.nodes = 4, .more = ", reuse: 80"});
        size_t victim = (size_t)seed % 4;
        run_to_iteration(simulator, victim, 77 + seed % 3);
        simulator_crash(simulator, victim, false);
        simulator_run(simulator, 0.1);
        simulator_restart(simulator, victim);
        simulator_run(simulator, 200);
        assert_int_equal(simulator_report(simulator, victim).run_state, RUN_FINISHED);
        assert_near(distance(simulator, world_lasso(&arena, &simulator->world, WEIGHT)), 0, 1e-6);
        simulator_destroy(simulator);
    }
}

TEST(test_slow_solver_skips_learning_but_no_output)
{
    struct simulator *simulator = begin(1, (struct shape){.nodes = 3, .live = true});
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
    struct shape shape = {.nodes = 3, .live = true, .more = ", memory: 1000, sketch: 20000"};
    struct simulator *simulator = begin(1, shape);
    simulator_run(simulator, 2);
    simulator->nodes[2].starved = true;
    simulator_run(simulator, 20);
    assert_true(simulator_report(simulator, 2).late > 150);
    simulator->nodes[2].starved = false;
    simulator_run(simulator, 5);
    assert_near(distance(simulator, world_lasso(&arena, &simulator->world, WEIGHT)), 0, 0.05);
    simulator_destroy(simulator);
}

TEST(test_waiting_node_sends_little_however_many_there_are)
{
    for (size_t nodes = 4; nodes <= 64; nodes *= 16) {
        struct simulator *simulator = begin(1, (struct shape){.nodes = nodes});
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
