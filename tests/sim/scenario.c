#include "scenario.h"

#include <math.h>
#include <string.h>

#include "base/bounds.h"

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

struct simulator *scenario_begin(struct arena *arena, uint64_t seed, struct scenario scenario)
{
    struct buffer text = {0};
    const char *more = scenario.more ? scenario.more : "";
    struct world world = world_create(arena, 1, scenario.nodes, scenario.in_bands ? 3 : 2,
                                      scenario.in_bands ? TALKER_PERIOD : BATCH);
    if (scenario.in_bands) {
        world_add_talker(arena, &world, 2);
        buffer_printf(&text, "problem: {kind: mwf, stft: 64%s}\n", scenario.in_bands);
    } else {
        buffer_printf(&text, "problem: {kind: wiener, penalty: {kind: l1, weight: %g}}\n", WEIGHT);
    }
    buffer_printf(&text,
                  "run: {batch: %d, rate: 400, timeout: %g, live: %s, autostart: %s%s%s}\n"
                  "output: {node: n1, path: out}\n",
                  BATCH, TIMEOUT, scenario.live ? "true" : "false",
                  scenario.autostart ? "true" : "false",
                  strstr(more, "precision") ? "" : ", precision: f64", more);
    for (size_t i = 0; i < scenario.nodes && scenario.linked; i++) /* a ring */
        buffer_printf(&text, "%s- [n%zu, n%zu]\n", i == 0 ? "links:\n" : "", i,
                      (i + 1) % scenario.nodes);
    struct simulator *simulator = simulator_create(seed, world, (const char *)text.data);
    buffer_free(&text);
    for (size_t i = 0; i < scenario.nodes; i++)
        simulator->nodes[i].length = (size_t)BATCH * BATCHES + 7;
    if (!scenario.autostart)
        simulator_start(simulator);
    return simulator;
}

void scenario_cut_link(struct simulator *simulator, size_t a, size_t b, bool cut)
{
    wire_between(simulator, a, b)->cut = wire_between(simulator, b, a)->cut = cut;
}

void scenario_partition(struct simulator *simulator, uint64_t side)
{
    for (size_t a = 0; a < simulator->config.node_count; a++)
        for (size_t b = 0; b < a; b++)
            scenario_cut_link(simulator, a, b, (side >> a & 1) != (side >> b & 1));
}

static void mend_all(struct simulator *simulator)
{
    scenario_partition(simulator, 0);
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
        scenario_partition(simulator, random_next(random));
    else if (fault == FAULT_CUT_LINK)
        scenario_cut_link(simulator, node, other, true);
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

double scenario_distance(struct simulator *simulator, struct matrix best)
{
    struct matrix filter = simulator_filter(simulator, &simulator->arena);
    matrix_add(filter, -1, best);
    return matrix_norm(filter);
}

/* It leaves time to regroup, and iterations to converge. */
static void end_input_soon(struct simulator *simulator, bool live)
{
    /* A node that has restarted needs some seconds of memory in common with the others, and may
     * have to wait for another such node. */
    double rejoining = simulator->config.settings.memory > 0 ? 15 : 0;
    size_t batches = live ? (size_t)(10 * (simulator->clock.now + 6 * TIMEOUT + rejoining)) : 0;
    for (size_t i = 0; i < simulator->config.node_count; i++)
        batches = max_size(batches, (size_t)simulator_report(simulator, i).samples / BATCH);
    batches += simulator->world.labels.cols > 0 ? 4 * TALKER_PERIOD / BATCH : 0;
    for (size_t i = 0; i < simulator->config.node_count; i++)
        simulator->nodes[i].length = (batches + 20 * simulator->config.node_count) * BATCH + 7;
}

const char *scenario_survive_faults(uint64_t seed, struct simulator *simulator,
                                    struct scenario scenario)
{
    struct random random = {.seed = ~seed};
    size_t survivor = random_below(&random, scenario.nodes);

    for (size_t i = 0; i < scenario.nodes; i++)
        simulator->nodes[i].length = UINT32_MAX;
    simulator->delay = 0.01;
    simulator_run(simulator, 0.3);
    for (size_t faults = 1 + random_below(&random, 10); faults > 0; faults--) {
        inject(simulator, &random, survivor);
        simulator_run(simulator, 3 * TIMEOUT * pow(random_uniform(&random), 3));
        if (!matrix_is_finite(simulator_filter(simulator, &simulator->arena)))
            return "a filter was not finite";
    }
    mend_all(simulator);
    end_input_soon(simulator, scenario.live);
    simulator_run(simulator, 200);
    for (size_t i = 0; i < scenario.nodes; i++)
        if (simulator_report(simulator, i).run_state != RUN_FINISHED)
            return "the run did not finish";
    if (simulator->violation)
        return simulator->violation;
    uint64_t samples = simulator->nodes[0].length;
    if (simulator->output_end != samples || (!scenario.live && simulator->output_rows != samples))
        return "output rows are missing";
    return NULL;
}

const char *scenario_run_faults(uint64_t seed, struct simulator *simulator,
                                struct scenario scenario)
{
    const char *failure = scenario_survive_faults(seed, simulator, scenario);
    if (failure)
        return failure;
    /* A sketch is itself some way off. */
    double tolerance = scenario.more && strstr(scenario.more, "memory") ? 0.2 : 1e-6;
    return scenario_distance(simulator,
                             world_lasso(&simulator->arena, &simulator->world, WEIGHT)) <= tolerance
               ? NULL
               : "the filter is not the optimum";
}

struct scenario scenario_of_seed(uint64_t seed)
{
    static const char *const more[] = {NULL, ", directions: 2",          NULL, ", reuse: 2", NULL,
                                       NULL, ", memory: 20, sketch: 500"};
    return (struct scenario){.nodes = 2 + (size_t)(seed % 5),
                             .live = seed % 2,
                             .linked = seed % 3 == 0,
                             .autostart = seed % 11 < 2,
                             .more = more[seed % COUNT_OF(more)]};
}
