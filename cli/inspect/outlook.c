#include "inspect/outlook.h"

#include <math.h>

#include "base/bounds.h"
#include "inspect/band_outlook.h"
#include "problem/kind.h"
#include "ring/core/ledger.h"
#include "ring/monitor/band_plan.h"

/* Rounds of the token, after the first, for each decimal digit that the tolerance asks for. They
 * fit the least and the median counts in docs/reference/check.md. Slow cases take ten times as
 * long, so only `reuse` bounds the count. */
#define FEWEST_ROUNDS_A_DIGIT 0.1
#define USUAL_ROUNDS_A_DIGIT 2.5
#define USUAL_ROUNDS_A_DIGIT_WITH_DIRECTIONS 0.7
/* On a stream each batch begins from the filter of the one before, which is already this good, and
 * the digits after those take about half as long. */
#define DIGITS_KEPT_ON_A_STREAM 2

struct forecaster {
    const struct config *config;
    struct arena *arena;
    struct network_facts facts;
};

static struct load load_at(struct forecaster forecaster, double iterations, size_t training_rows)
{
    forecaster.facts.training_rows = training_rows;
    struct load load = {.iterations = iterations};
    if (forecaster.facts.sizes.bands.frame > 0)
        load.nodes = band_traffic(forecaster.arena, forecaster.config, forecaster.facts);
    else
        load.nodes =
            forecast_traffic_at(forecaster.arena, forecaster.config, forecaster.facts, iterations);
    for (size_t i = 0; i < forecaster.config->node_count; i++) {
        load.total.sent += load.nodes[i].sent;
        load.total.raw += load.nodes[i].raw;
    }
    return load;
}

/* A node gains one direction with each of its turns, so the first rounds on a recording send less.
 * That matters where a tolerance ends the run after a few. */
static struct load load_of_first_rounds(struct forecaster forecaster, double iterations)
{
    struct settings settings = *forecaster.facts.settings;
    struct load load = load_at(forecaster, iterations, 0);
    if (settings.batch != BATCH_ALL || iterations == (double)settings.reuse)
        return load;
    size_t count = forecaster.config->node_count, most = settings.directions;
    forecaster.facts.settings = &settings;
    for (size_t width = 1; width < most && (double)((width - 1) * count) < iterations; width++) {
        double turns = fmin(iterations - (double)((width - 1) * count), (double)count);
        settings.directions = most;
        struct load counted = load_at(forecaster, turns, 0);
        settings.directions = width;
        struct load real = load_at(forecaster, turns, 0);
        for (size_t i = 0; i < count; i++)
            load.nodes[i].sent -= counted.nodes[i].sent - real.nodes[i].sent;
        load.total.sent -= counted.total.sent - real.total.sent;
    }
    return load;
}

static double iterations_to_tolerance(const struct config *config, double rounds_a_digit)
{
    const struct settings *settings = &config->settings;
    if (!settings->learn)
        return 0;
    if (settings->tolerance == 0)
        return (double)settings->reuse;
    double digits = -log10(settings->tolerance);
    if (settings->batch != BATCH_ALL)
        digits = (digits - DIGITS_KEPT_ON_A_STREAM) / 2;
    double rounds = 1 + rounds_a_digit * fmax(digits, 0);
    return fmin(round(rounds * (double)config->node_count), (double)settings->reuse);
}

/* Where `sent` lies between two loads, from 0 to 1. The traffic is linear between them. */
static double share_between(struct load low, struct load high, double sent)
{
    return high.total.sent <= sent  ? 1
           : low.total.sent >= sent ? 0
                                    : (sent - low.total.sent) / (high.total.sent - low.total.sent);
}

/* Spends the allowance in the ledger's order: on one iteration a batch with the fewest rows, then
 * on more rows, and last on more iterations, up to `wanted`. */
static void spend_budget(struct forecaster forecaster, struct budget_plan plan, double wanted,
                         struct outlook *outlook)
{
    double sent = LEDGER_SPENT_SHARE * plan.allowance, once = fmin(wanted, 1);
    struct load idle = load_at(forecaster, 0, plan.fewest_rows);
    struct load narrow = load_at(forecaster, once, plan.fewest_rows);
    struct load wide = load_at(forecaster, once, plan.most_rows);
    struct load full = load_at(forecaster, wanted, plan.most_rows);
    double iterations = once * share_between(idle, narrow, sent);
    if (wide.total.sent < sent)
        iterations += (wanted - once) * share_between(wide, full, sent);
    /* An iteration must fit in one window of the ledger, however long it has saved up. */
    if (iterations * BUDGET_WINDOW < 1)
        iterations = 0;
    size_t rows = plan.fewest_rows + (size_t)((double)(plan.most_rows - plan.fewest_rows) *
                                              share_between(narrow, wide, sent));
    outlook->training_rows = forecaster.facts.sizes.sketch > 0 ? rows : 0;
    outlook->least = outlook->most = outlook->likely = load_at(forecaster, iterations, rows);
}

struct outlook outlook_of(const struct config *config, struct inspection *inspection)
{
    struct settings timed = inspection_settings(config, inspection);
    size_t rows = timed.batch == BATCH_ALL ? (size_t)inspection->samples : timed.batch;
    if (!inspection->sizes_known || rows == 0)
        return (struct outlook){0};
    struct forecaster forecaster = {.config = config,
                                    .arena = &inspection->arena,
                                    .facts = {.settings = &timed,
                                              .shapes = inspection->shapes,
                                              .terms = inspection->terms,
                                              .sizes = inspection->sizes,
                                              .rows = rows}};
    struct outlook outlook = {.rows = rows,
                              .seconds = timed.rate > 0 ? (double)rows / timed.rate : 0};
    double usual = iterations_to_tolerance(
        config, timed.directions > 1 ? USUAL_ROUNDS_A_DIGIT_WITH_DIRECTIONS : USUAL_ROUNDS_A_DIGIT);
    if (timed.problem.kind->in_bands) {
        outlook.least = outlook.most = outlook.likely = load_at(forecaster, timed.learn, 0);
    } else if (timed.budget > 0) {
        spend_budget(forecaster, inspection->plan, usual, &outlook);
    } else {
        outlook.least = load_of_first_rounds(
            forecaster, iterations_to_tolerance(config, FEWEST_ROUNDS_A_DIGIT));
        outlook.likely = load_of_first_rounds(forecaster, usual);
        outlook.most = load_at(forecaster, timed.learn ? (double)timed.reuse : 0, 0);
    }
    for (size_t i = 0; i < config->node_count; i++)
        if (outlook.likely.nodes[i].sent > outlook.likely.nodes[outlook.busiest].sent)
            outlook.busiest = i;
    return outlook;
}

bool outlook_never_learns(const struct config *config, const struct outlook *outlook)
{
    return config->settings.learn && outlook->rows > 0 && outlook->likely.iterations == 0;
}

/* Advice on the setting that most likely causes the traffic. */
static const char *way_to_send_less(const struct settings *settings)
{
    if (settings->budget > 0)
        return "a lower run.budget sends less";
    if (settings->problem.kind->in_bands)
        return "set run.budget to cap that, or give fewer nodes an output";
    if (!settings->learn)
        return "run.budget, longer batches or more channels on a node send less";
    if (settings->batch == BATCH_ALL)
        return "to save traffic, replace run.batch and run.reuse with run.memory and run.budget";
    if (settings->reuse > 1)
        return "set run.budget to cap that, or lower run.reuse";
    if (settings->memory > 0)
        return "set run.budget to cap that, and leave run.batch and run.sketch to it";
    if (settings->directions > 1)
        return "set run.budget to cap that, or lower run.directions";
    return "run.budget, longer batches, fewer outputs or more channels on a node send less";
}

/* Warns if the network would send more than its raw signals, or else if single nodes would. A
 * budget is for the whole network, so with one a relay or a narrow node may rightly do that. So may
 * they in bands, where signals are passed on side by side. */
static void warn_of_traffic(const struct config *config, const struct outlook *outlook,
                            struct inspection *inspection)
{
    const struct traffic *traffic = outlook->likely.nodes, total = outlook->likely.total;
    const char *advice = way_to_send_less(&config->settings);
    size_t worst = NO_NODE, count = 0;
    for (size_t i = 0; i < config->node_count; i++) {
        if (traffic[i].raw == 0 || traffic[i].sent <= traffic[i].raw)
            continue;
        if (count++ == 0 ||
            traffic[i].sent * traffic[worst].raw > traffic[worst].sent * traffic[i].raw)
            worst = i;
    }
    bool is_bound =
        !config->settings.coded && outlook->likely.total.sent == outlook->most.total.sent;
    if (total.sent > total.raw)
        inspection_warn(inspection, "these settings %s %.3g times the bytes of the raw signals; %s",
                        is_bound ? "send up to" : "are likely to send about",
                        total.sent / total.raw, advice);
    else if (count > 0 && config->settings.budget == 0 && !config->settings.problem.kind->in_bands)
        inspection_warn(inspection,
                        "%zu node%s may send more than raw, node \"%s\" %.3g times as much; %s",
                        count, plural(count), config->nodes[worst].name,
                        traffic[worst].sent / traffic[worst].raw, advice);
}

static void warn_of_few_turns(const struct config *config, const struct outlook *outlook,
                              struct inspection *inspection)
{
    const struct settings *settings = &config->settings;
    if (!settings->learn || (settings->batch_is_open && outlook->rows == 0))
        return;
    size_t batch = settings->batch_is_open ? outlook->rows : settings->batch;
    uint64_t batches = batch == BATCH_ALL ? 1 : inspection->samples / batch;
    bool is_budgeted = settings->budget > 0 && outlook->rows > 0;
    double each = is_budgeted ? outlook->likely.iterations : (double)settings->reuse;
    if (outlook_never_learns(config, outlook))
        inspection_warn(inspection,
                        "run.budget leaves too little for an iteration, so the filter is unlikely "
                        "to be learned; raise it%s",
                        settings->batch_is_open ? "" : ", or leave run.batch to it");
    else if (batches > 0 && (double)batches * each < (double)config->node_count)
        inspection_warn(inspection,
                        "the run would end before each of the %zu nodes has had a turn; raise %s",
                        config->node_count, is_budgeted ? "run.budget" : "run.reuse");
}

void outlook_warn(const struct config *config, const struct outlook *outlook,
                  struct inspection *inspection)
{
    if (outlook->rows > 0)
        warn_of_traffic(config, outlook, inspection);
    if (config->settings.problem.kind->in_bands)
        band_outlook_warn(config, inspection);
    else
        warn_of_few_turns(config, outlook, inspection);
}
