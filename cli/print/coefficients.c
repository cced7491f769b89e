/* The filter as a table or as CSV. Each row is one channel at one delay, and each output has a
 * column. */
#include "print/coefficients.h"

#include <string.h>

#include "base/bounds.h"
#include "print/quality.h"
#include "print/table.h"

/* Adds a table row for each delay at which the channel's coefficients are not all zero. Returns
 * whether there was any. */
static bool add_channel(struct table *table, const struct report *node, enum side side,
                        size_t channel)
{
    const struct shown_filter *shown = &node->filters[side];
    struct matrix rows = matrix_rows(shown->block, channel * node->taps, node->taps);
    for (size_t delay = 0; delay < rows.rows; delay++) {
        if (matrix_is_zero(matrix_rows(rows, delay, 1)))
            continue;
        table_cell(table, "%s", node->name);
        table_cell(table, "%s", shown->channels[channel]);
        if (node->taps > 1)
            table_cell(table, "%zu", delay);
        for (size_t q = 0; q < rows.cols; q++)
            table_cell(table, AT(rows, delay, q) == 0 ? "0" : "%#.6g", AT(rows, delay, q));
    }
    return !matrix_is_zero(rows);
}

/* Prints how many channels one side's filter keeps, and the table of those. */
static void print_side(const struct network_status *network, enum side side, FILE *to)
{
    size_t outputs = network_status_outputs(network, side), channels = 0, kept = 0;
    char alignment[MAX_OUTPUTS + 4] = "ll";
    struct table table = {.alignment = alignment};
    memset(alignment + 2, 'r', outputs + (network->taps > 1));
    table_cell(&table, "node");
    table_cell(&table, "channel");
    if (network->taps > 1)
        table_cell(&table, "delay");
    bool in_bands = quality_kind_is_in_bands(network->kind);
    for (size_t q = 0; q < outputs; q++)
        table_cell(&table, in_bands ? "weight" : "out%zu", q + 1);
    for (const struct report *node = network->nodes; node < network->nodes + network->node_count;
         node++) {
        const struct shown_filter *shown = &node->filters[side];
        for (size_t c = 0; c < shown->channel_count && shown->block.cols == outputs;
             c++, channels++)
            kept += add_channel(&table, node, side, c);
    }
    if (channels > 0)
        fprintf(to, "\n%zu of %zu %schannels kept%s\n", kept, channels,
                side == SIDE_MAIN ? "" : "`second` ", kept > 0 ? ":" : "");
    /* A table without rows is printed without its titles too. */
    if (kept == 0)
        table.cells.size = 0;
    table_print(&table, to);
    if (in_bands && kept > 0)
        fputs("Each weight is the RMS over the bands: in the node's first output, or else in the "
              "first\nsignal that it sends with that channel. --json has the whole filter.\n",
              to);
}

void coefficients_print(const struct network_status *network, FILE *to)
{
    for (enum side side = 0; side < SIDES; side++)
        if (network_status_outputs(network, side) > 0)
            print_side(network, side, to);
}

/* Prints a name as one CSV cell. A spreadsheet would run a cell that starts like a formula, so such
 * a name gets an apostrophe first. */
static void print_csv_name(const char *name)
{
    bool quoted = strpbrk(name, ",\"") != NULL;
    printf("%s%s", quoted ? "\"" : "", name[0] && strchr("=+-@", name[0]) ? "'" : "");
    for (; *name; name++)
        printf("%c%s", *name, *name == '"' ? "\"" : "");
    printf("%s", quoted ? "\"" : "");
}

static void print_csv_rows(const struct report *node, enum side side, bool with_stream)
{
    const struct shown_filter *shown = &node->filters[side];
    for (size_t i = 0; i < shown->block.rows; i++) {
        print_csv_name(node->name);
        if (with_stream)
            printf(",%s", role_names[side == SIDE_MAIN ? ROLE_INPUT : ROLE_SECOND]);
        putchar(',');
        print_csv_name(shown->channels[i / node->taps]);
        if (node->taps > 1)
            printf(",%zu", i % node->taps);
        for (size_t q = 0; q < shown->block.cols; q++)
            printf(",%.17g", AT(shown->block, i, q) + 0.0); /* adding 0 turns -0 into 0 */
        putchar('\n');
    }
}

void coefficients_print_csv(const struct network_status *network)
{
    bool with_stream = network_status_outputs(network, SIDE_PARTNER) > 0;
    printf("node%s,channel%s", with_stream ? ",stream" : "", network->taps > 1 ? ",delay" : "");
    for (size_t q = 0; q < network_status_outputs(network, SIDE_MAIN); q++)
        printf(quality_kind_is_in_bands(network->kind) ? ",rms_weight" : ",out%zu", q + 1);
    putchar('\n');
    for (enum side side = 0; side < SIDES; side++)
        for (size_t i = 0; i < network->node_count; i++)
            print_csv_rows(&network->nodes[i], side, with_stream);
}
