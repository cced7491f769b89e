#include "ring/monitor/trace.h"

#include <assert.h>

void tracer_reset(struct tracer *tracer)
{
    tracer->named_in_epoch = 0;
}

/* Names would be most of a trace's bytes, so they go only to a new tracer and once in each epoch.
 */
static struct traced_block own_block(struct tracer *tracer)
{
    const struct cursor *cursor = tracer->cursor;
    struct report report = report_make(tracer->reporter, true);
    struct shown_filter shown = report.filters[SIDE_MAIN];
    bool with_names = cursor->token.wants_names || tracer->named_in_epoch != cursor->stamp.epoch;
    tracer->named_in_epoch = cursor->stamp.epoch;
    bool was_updater = cursor->token.progress.updater == tracer->env->self;
    struct node_summary summary = {.state = report.state,
                                   .rows = shown.block.rows,
                                   .bytes_sent = report.bytes_sent,
                                   .bytes_raw = report.bytes_raw,
                                   .channels = shown.channels,
                                   .channel_count = with_names ? shown.channel_count : 0};
    if (with_names || was_updater)
        summary.patterns = shown.patterns;
    if (was_updater)
        summary.quality = report.quality;
    return (struct traced_block){tracer->env->self, shown.block, summary};
}

void tracer_answer(struct tracer *tracer, struct arena *arena, struct gather *own)
{
    const struct environment *env = tracer->env;
    const struct cursor *cursor = tracer->cursor;
    enum tracing tracing = env->host.wants_trace(env->host.context);
    if (cursor->follows_update && cursor->token.tracer_count > 0 &&
        filter_weights(tracer->filter).cols > 0) {
        own->blocks = arena_take(arena, own->block_count = 1, sizeof *own->blocks);
        *own->blocks = own_block(tracer);
    }
    if (tracing != TRACING_OFF)
        own->tracers = arena_copy(arena, &env->self, own->tracer_count = 1, sizeof env->self);
    own->wants_names = tracing == TRACING_NEW;
}

void tracer_list_in_token(const struct gather *all, struct token *token)
{
    token->tracers = all->tracers;
    token->tracer_count = all->tracer_count;
    token->wants_names = all->wants_names;
}

static struct trace stack_blocks(const struct tracer *tracer, const struct gather *all)
{
    const struct token *token = &tracer->cursor->token;
    const size_t *node_rows = tracer->filter->node_rows;
    struct arena *scratch = tracer->env->scratch;
    size_t count = tracer->env->config->node_count, rows = 0;
    struct trace trace = {.progress = token->progress,
                          .nodes = arena_take(scratch, count, sizeof *trace.nodes),
                          .node_count = count};
    size_t *first_rows = arena_take(scratch, count, sizeof *first_rows);
    for (size_t node = 0; node < count; rows += node_rows[node++]) {
        trace.nodes[node] = (struct node_summary){.state = NODE_DOWN, .rows = node_rows[node]};
        first_rows[node] = rows;
    }
    trace.filter = matrix_zeros(scratch, rows, token->sizes.outputs);
    for (size_t i = 0; i < all->block_count; i++) {
        const struct traced_block *block = &all->blocks[i];
        if (block->filter.rows != node_rows[block->node])
            continue;
        matrix_copy(matrix_rows(trace.filter, first_rows[block->node], block->filter.rows),
                    block->filter);
        trace.nodes[block->node] = block->summary;
    }
    return trace;
}

void tracer_send(struct tracer *tracer, const struct gather *all)
{
    const struct cursor *cursor = tracer->cursor;
    assert(cursor_is_root(cursor));
    struct trace trace = stack_blocks(tracer, all);
    for (size_t i = 0; i < cursor->token.tracer_count; i++) {
        trace.route = (struct route){cursor->run->id, tracer->env->self, cursor->token.tracers[i]};
        tracer_route(tracer, &trace);
    }
}

void tracer_route(struct tracer *tracer, const struct trace *trace)
{
    if (transport_route(tracer->transport, trace->route,
                        &(struct message){.type = MESSAGE_TRACE, .trace = *trace}))
        tracer->env->host.trace(tracer->env->host.context, trace);
}
