#include "init/sharing.h"

/* Each device gets a node, and each further node goes to the device whose nodes are fullest. A
 * device's channels are shared out evenly and in order. */
void sharing_set_nodes(struct draft *draft, size_t nodes)
{
    const struct montage *montage = &draft->montage;
    size_t *extra = arena_take(&draft->arena, montage->count, sizeof *extra);
    for (size_t k = montage->count; k < nodes; k++) {
        size_t fullest = 0;
        for (size_t d = 1; d < montage->count; d++)
            if (montage->devices[d].count * (extra[fullest] + 1) >
                montage->devices[fullest].count * (extra[d] + 1))
                fullest = d;
        extra[fullest]++;
    }
    draft->nodes = arena_take(&draft->arena, nodes, sizeof *draft->nodes);
    draft->node_count = 0;
    for (size_t d = 0; d < montage->count; d++) {
        const struct device *device = &montage->devices[d];
        for (size_t k = 0, parts = extra[d] + 1, first = 0; k < parts; k++) {
            size_t count = device->count / parts + (k < device->count % parts);
            draft->nodes[draft->node_count++] = (struct draft_node){device, first, count};
            first += count;
        }
    }
}
