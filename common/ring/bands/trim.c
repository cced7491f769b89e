#include "ring/bands/trim.h"

#include "base/bounds.h"

static bool is_in_branch(const struct cursor *cursor, size_t child, size_t node)
{
    return topology_branch(cursor->topology, cursor->step.root, cursor->env->self, node) == child;
}

/* How many of one node's signals the other nodes of a branch listen to. */
static size_t signals_wanted(const struct cursor *cursor, size_t child, size_t sender)
{
    const struct config *config = cursor->env->config;
    for (size_t i = 0; i < config->output_count; i++)
        if (config->outputs[i].node != sender &&
            is_in_branch(cursor, child, config->outputs[i].node))
            return SIZE_MAX;
    size_t turn = cursor->token.turn;
    return turn != sender && cursor->run->settings.bands.has_turns && !run_is_frozen(cursor->run) &&
           is_in_branch(cursor, child, turn);
}

void trim_order(const struct cursor *cursor, size_t child, struct order *order)
{
    struct arena *scratch = cursor->env->scratch;
    struct band_parts parts = order->bands;
    struct directives directives = order->directives;
    order->bands = (struct band_parts){arena_take(scratch, parts.count, sizeof *parts.list), 0};
    for (size_t i = 0; i < parts.count; i++) {
        struct band_part part = parts.list[i];
        part.signal_count = min_size(part.signal_count, signals_wanted(cursor, child, part.node));
        if (part.signal_count > 0)
            order->bands.list[order->bands.count++] = part;
    }
    order->directives =
        (struct directives){arena_take(scratch, directives.count, sizeof *directives.list), 0};
    for (size_t i = 0; i < directives.count; i++)
        if (is_in_branch(cursor, child, directives.list[i].node))
            order->directives.list[order->directives.count++] = directives.list[i];
}
