#include "ring/monitor/budget.h"

#include <math.h>
#include <string.h>

#include "base/bounds.h"
#include "problem/kind.h"
#include "ring/monitor/band_plan.h"

/* The rows of an iteration, for each signal of the largest local problem. Each node's block keeps
 * its error for a whole round, so there are also some for each row of the whole filter. */
#define USUAL_ROWS_ANCHORED 12
#define USUAL_ROWS 32
#define ROWS_FOR_EACH_FILTER_ROW 4
/* An iteration may have from a half to this many times the usual rows. */
#define MOST_OVER_USUAL 4
/* The sketch that the nodes keep has up to this many times the usual rows. Folding it takes time,
 * so it is not that much larger where the usual rows are many. */
#define KEPT_OVER_USUAL 24
#define LARGE_SKETCH 8192

/* Every node should get this many turns before the memory has faded. */
#define ROUNDS_IN_MEMORY 1.8
#define SHORTEST_BATCH_SECONDS 0.25 /* a live ring needs a round trip for each batch */
#define BATCH_MULTIPLE 32

/* The costs of a run are linear in its batch and in the rows of an iteration. */
struct costs {
    double fixed;      /* bytes of each batch: headers and small matrices */
    double per_sample; /* bytes of the output and the anchor, for each row of a batch */
    double per_row;    /* bytes for each row that is learned from */
    double raw;        /* bytes of the raw signals, for each row of a batch */
};

static struct traffic total_for(struct arena *scratch, const struct config *config,
                                struct network_facts facts, size_t batch, size_t rows)
{
    struct arena_mark mark = arena_mark(scratch);
    struct settings settings = *facts.settings;
    struct traffic total = {0};
    settings.batch = settings.batch == BATCH_ALL ? BATCH_ALL : batch;
    settings.reuse = 1;
    facts.settings = &settings;
    facts.rows = batch;
    facts.training_rows = rows;
    const struct traffic *each = forecast_traffic(scratch, config, facts);
    for (size_t node = 0; node < config->node_count; node++) {
        total.sent += each[node].sent;
        total.raw += each[node].raw;
    }
    arena_rewind(scratch, mark);
    return total;
}

static struct costs costs_of(struct arena *scratch, const struct config *config,
                             struct network_facts facts)
{
    const size_t unit = 1 << 14;
    struct traffic one = total_for(scratch, config, facts, unit, unit);
    double longer = total_for(scratch, config, facts, 2 * unit, unit).sent - one.sent;
    double wider = total_for(scratch, config, facts, unit, 2 * unit).sent - one.sent;
    return (struct costs){.fixed = fmax(one.sent - longer - wider, 0),
                          .per_sample = longer / (double)unit,
                          .per_row = wider / (double)unit,
                          .raw = one.raw / (double)unit};
}

/* Rounds up to two significant digits, so that a budget that is suggested is enough. */
static double rounded_up(double share)
{
    double unit = pow(10, floor(log10(share)) - 1);
    return ceil(share / unit * (1 + 1e-9)) * unit;
}

/* Headers count only if the batch is given, since a longer batch makes them as small as need be. */
static enum status check_outputs(struct arena *scratch, const struct config *config,
                                 struct network_facts facts, struct error *error)
{
    struct settings frozen = *facts.settings;
    frozen.learn = false;
    facts.settings = &frozen;
    facts.sizes.anchored = false;
    struct costs costs = costs_of(scratch, config, facts);
    bool has_length = !frozen.batch_is_open && frozen.batch != BATCH_ALL;
    double least =
        (costs.per_sample + (has_length ? costs.fixed / (double)frozen.batch : 0)) / costs.raw;
    if (!(least > frozen.budget))
        return STATUS_OK;
    return bad_input(
        error,
        "%s: run.budget is %g, but the %s alone need about %g of the raw bytes; set it to "
        "that at least, or to %g to leave as much for learning",
        frozen.run_place, frozen.budget, config->output_count > 0 ? "outputs" : "headers",
        rounded_up(least), rounded_up(2 * least));
}

/* The anchor is dropped where it would leave less for the sketch than it costs itself. */
static bool affords_anchor(struct arena *scratch, const struct config *config,
                           struct network_facts facts)
{
    double with = costs_of(scratch, config, facts).per_sample;
    facts.sizes.anchored = false;
    struct costs without = costs_of(scratch, config, facts);
    return facts.settings->budget * without.raw - with > with - without.per_sample;
}

static size_t rounded_to(double value, size_t multiple)
{
    return (size_t)fmin(fmax(ceil(value / (double)multiple), 1), 1e6) * multiple;
}

static size_t choose_batch(const struct config *config, const struct settings *settings,
                           struct costs costs, size_t rows)
{
    double spare = fmax(settings->budget * costs.raw - costs.per_sample, 0.02 * costs.per_sample);
    double shortest = SHORTEST_BATCH_SECONDS * settings->rate;
    if (!settings->learn)
        return rounded_to(fmax(4 * shortest, 2 * costs.fixed / spare), BATCH_MULTIPLE);
    if (settings->memory == 0)
        return rounded_to(fmax((double)rows, 2 * costs.fixed / spare), BATCH_MULTIPLE);
    /* Where the budget does not pay for enough rounds, the batch is still kept short, and only some
     * batches are learned from. */
    double paid = spare > 0 ? (costs.fixed + costs.per_row * (double)rows) / spare : 0;
    double longest =
        settings->memory * settings->rate / (ROUNDS_IN_MEMORY * (double)config->node_count);
    return rounded_to(fmax(fmin(paid, fmax(longest, paid / 8)), shortest), BATCH_MULTIPLE);
}

/* What a run sends once: greetings, the start, the sync step, and the reports of its result. */
static double setup_bytes(const struct config *config, struct network_facts facts)
{
    double bytes = 0, text = (double)strlen(facts.settings->text);
    for (size_t node = 0; node < config->node_count; node++) {
        double rows =
            (double)(facts.shapes[node].channels[ROLE_INPUT] * facts.settings->problem.taps);
        double greetings =
            (double)config_neighbour_count(config, node) * (config->key_file ? 400 : 60);
        bytes += greetings + 2 * text + 600 + rows * (6 + 16 * (double)facts.sizes.outputs);
    }
    return bytes;
}

enum status budget_plan(struct arena *scratch, const struct config *config,
                        struct network_facts *facts, struct budget_plan *plan, struct error *error)
{
    const struct settings *settings = facts->settings;
    struct sizes *sizes = &facts->sizes;
    *plan = (struct budget_plan){0};
    if (settings->problem.kind->in_bands)
        return band_plan(scratch, config, facts, error);
    if (settings->budget == 0)
        return STATUS_OK;
    TRY(check_outputs(scratch, config, *facts, error));
    sizes->anchored = sizes->anchored && affords_anchor(scratch, config, *facts);
    struct costs costs = costs_of(scratch, config, *facts);

    struct local_size local = sizes_local(config, settings, facts->shapes, sizes->outputs);
    size_t wanted = max_size((sizes->anchored ? USUAL_ROWS_ANCHORED : USUAL_ROWS) * local.signals,
                             ROWS_FOR_EACH_FILTER_ROW * local.filter_rows);
    size_t usual = settings->sketch > 0 ? settings->sketch : rounded_to((double)wanted, 16);
    if (settings->batch_is_open)
        sizes->batch = min_size(choose_batch(config, settings, costs, usual), local.most_rows);
    size_t batch = sizes->batch == BATCH_ALL ? max_size(facts->rows, 1) : sizes->batch;
    plan->fewest_rows = plan->usual_rows = plan->most_rows = settings->memory > 0 ? usual : batch;
    if (settings->memory > 0 && settings->sketch == 0) {
        size_t kept =
            min_size(KEPT_OVER_USUAL * usual, max_size(LARGE_SKETCH, usual * 2 * MOST_OVER_USUAL));
        sizes->sketch = min_size(kept, local.most_rows);
        plan->most_rows = min_size(MOST_OVER_USUAL * usual, sizes->sketch);
        plan->usual_rows = min_size(usual, plan->most_rows);
        plan->fewest_rows = min_size(rounded_to(0.5 * (double)usual, 16), plan->most_rows);
    }
    plan->allowance = settings->budget * costs.raw * (double)batch;
    plan->step_bytes = costs.fixed;
    plan->base_bytes = costs.fixed + costs.per_sample * (double)batch;
    plan->row_bytes = costs.per_row;
    plan->setup_bytes = setup_bytes(config, *facts);
    return STATUS_OK;
}
