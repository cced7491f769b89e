#include "print/clocks.h"

#include <math.h>

/* Rounds to a tenth. Adding 0.0 turns a negative zero into a plain one. */
static double tenths(double value)
{
    return round(10 * value) / 10 + 0.0;
}

bool clocks_are_known(const struct network_status *network)
{
    for (size_t i = 0; i < network->node_count; i++)
        if (network->nodes[i].has_clock)
            return true;
    return false;
}

void clocks_add_cells(struct table *table, const struct report *node)
{
    table_cell(table, node->has_clock ? "%+.1f ppm" : "-", tenths(node->clock_ppm));
    table_cell(table, node->has_clock ? "%+.1f ms" : "-", tenths(1e3 * node->clock_offset));
}

void clocks_describe(const struct network_status *network, struct buffer *text)
{
    for (const struct report *node = network->nodes; node < network->nodes + network->node_count;
         node++)
        if (node->has_clock)
            buffer_printf(text, "%s%s %+.1f ppm, %+.1f ms", text->size > 0 ? "; " : "", node->name,
                          tenths(node->clock_ppm), tenths(1e3 * node->clock_offset));
}
