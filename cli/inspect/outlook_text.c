#include "inspect/outlook_text.h"

#include <math.h>

#include "base/bounds.h"
#include "inspect/band_outlook.h"
#include "print/bit_rate.h"
#include "print/table.h"
#include "problem/kind.h"

static void print_unknown(const struct config *config, const struct inspection *inspection)
{
    const struct settings *settings = &config->settings;
    if (settings->budget > 0)
        printf(
            "\nThe network may send %.3g%% of the raw bytes. The run plans for that as it starts.",
            100 * settings->budget);
    puts("\nThe traffic cannot be known here: it depends on streams that were not read.");
    if (!inspection->shapes_known)
        puts("For a forecast, give each of those its `channels`.");
    else if (!inspection->sizes_known)
        puts("For a forecast, set run.rate.");
}

static void print_learning(const struct config *config, const struct outlook *outlook)
{
    double iterations = outlook->likely.iterations;
    printf("  learning  ");
    if (iterations == 0)
        printf("none after the first iteration: the budget does not pay for more");
    else if (iterations < 0.95)
        printf("from about %.0f%% of the batches", 100 * iterations);
    else if (iterations < 1.5)
        printf("from every batch");
    else
        printf("about %.0f iterations on each batch", iterations);
    if (iterations > 0 && outlook->seconds > 0)
        printf(", so each node has a turn every %.3g s",
               outlook->seconds * (double)config->node_count / iterations);
    putchar('\n');
}

static void print_plan(const struct config *config, const struct inspection *inspection,
                       const struct outlook *outlook)
{
    const struct settings *settings = &config->settings;
    printf("\nTo keep within %.3g%% of the raw bytes:\n  batch     %zu samples",
           100 * settings->budget, outlook->rows);
    if (outlook->seconds > 0)
        printf(", or %.3g s", outlook->seconds);
    puts(settings->batch_is_open ? "" : ", as given");
    if (!settings->learn)
        return;
    if (inspection->sizes.sketch > 0)
        printf("  sketch    each node keeps %zu rows, and sends about %zu for an iteration\n",
               inspection->sizes.sketch, outlook->training_rows);
    if (inspection->sizes.anchored)
        puts("  anchor    on: every node gets a coarse residual, which sharpens the sketch");
    else if (inspection->sizes.sketch > 0 && settings->problem.kind->takes_anchor)
        puts("  anchor    off: the budget is too small to send every node the residual");
    print_learning(config, outlook);
}

static void print_table(const struct config *config, const struct outlook *outlook)
{
    static const char *const titles[] = {"node", "sent", "raw", "sent/raw"};
    struct table table = {.alignment = "lrrr"};
    for (size_t i = 0; i < COUNT_OF(titles); i++)
        table_cell(&table, "%s", titles[i]);
    for (size_t i = 0; i <= config->node_count; i++) {
        bool is_node = i < config->node_count;
        struct traffic traffic = is_node ? outlook->likely.nodes[i] : outlook->likely.total;
        table_cell(&table, "%s", is_node ? config->nodes[i].name : "total");
        table_cell(&table, "%s", phrase_bytes(traffic.sent).text);
        table_cell(&table, "%s", phrase_bytes(traffic.raw).text);
        table_cell(&table, "%s", phrase_share(traffic.sent, traffic.raw).text);
    }
    table_print(&table, stdout);
}

static void print_range(const struct outlook *outlook)
{
    struct load least = outlook->least, most = outlook->most;
    printf("That is for %.0f iterations, a guess at how soon run.tolerance is met.\n"
           "It could take from %.0f (%.3g times raw) to all %.0f of run.reuse (%.3g times).\n",
           outlook->likely.iterations, least.iterations, least.total.sent / least.total.raw,
           most.iterations, most.total.sent / most.total.raw);
}

/* A pipe's format may store samples in fewer bytes than the four that are assumed for it. */
static bool assumes_sample_size(const struct config *config, const struct inspection *inspection)
{
    bool any_unread = false;
    for (size_t i = 0; i < config->node_count; i++)
        any_unread |= inspection->nodes[i].unread != NULL;
    return any_unread && config->settings.coded;
}

void outlook_print(const struct config *config, const struct inspection *inspection,
                   const struct outlook *outlook)
{
    const struct settings *settings = &config->settings;
    if (outlook->rows == 0) {
        print_unknown(config, inspection);
        return;
    }
    bool has_range = outlook->least.iterations < outlook->most.iterations;
    bool in_bands = settings->problem.kind->in_bands;
    if (in_bands)
        band_outlook_print(config, inspection);
    else if (settings->budget > 0)
        print_plan(config, inspection, outlook);
    else if (inspection->sizes.sketch > 0 && settings->learn)
        printf("\nThe sketch has %zu rows.", inspection->sizes.sketch);
    printf("\nTraffic for each batch, %s:\n",
           settings->coded || has_range || in_bands ? "estimated" : "at most");
    print_table(config, outlook);
    if (outlook->seconds > 0 && outlook->likely.total.sent > 0)
        printf("The busiest node, \"%s\", will send about %s.\n",
               config->nodes[outlook->busiest].name,
               phrase_bit_rate(8 * outlook->likely.nodes[outlook->busiest].sent / outlook->seconds)
                   .text);
    if (has_range)
        print_range(outlook);
    if (settings->problem.penalty && settings->learn && config->node_count > 1)
        printf("A node that the penalty silences sends far less%s.\n",
               settings->budget > 0 && !in_bands ? ", and the others get its share" : "");
    if (assumes_sample_size(config, inspection))
        puts("Streams that were not read are taken to store a sample in 4 bytes, or as text.");
}
