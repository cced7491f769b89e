#include "ring/state.h"

static struct block own_block(struct ring *ring)
{
    struct run *run = &ring->run;
    struct report report = ring_report(ring, true);
    struct shown_filter shown = report.filters[SIDE_MAIN];
    bool introduces = run->token.introduce || run->introduced_in != run->stamp.epoch;
    run->introduced_in = run->stamp.epoch;
    return (struct block){ring->self,
                          shown.block,
                          {report.state, shown.block.rows, report.bytes_sent, report.bytes_raw,
                           shown.channels, introduces ? shown.channel_count : 0}};
}

void trace_answer(struct ring *ring, struct arena *arena, struct gather *own)
{
    const struct run *run = &ring->run;
    enum tracing tracing = ring->host.wants_trace(ring->host.context);
    if (run->updated && run->token.tracer_count > 0 && run->filters[SIDE_MAIN].block.cols > 0) {
        own->blocks = arena_take(arena, own->block_count = 1, sizeof *own->blocks);
        *own->blocks = own_block(ring);
    }
    if (tracing != TRACING_OFF)
        own->tracers = arena_copy(arena, &ring->self, own->tracer_count = 1, sizeof ring->self);
    own->introduce = tracing == TRACING_NEW;
}

void trace_pass_on(const struct gather *all, struct token *token)
{
    token->tracers = all->tracers;
    token->tracer_count = all->tracer_count;
    token->introduce = all->introduce;
}

void trace_send(struct ring *ring, const struct gather *all)
{
    struct run *run = &ring->run;
    size_t count = ring->config->node_count, rows = 0;
    struct trace trace = {.progress = run->token.progress,
                          .nodes = arena_take(&ring->scratch, count, sizeof *trace.nodes),
                          .node_count = count};
    size_t *starts = arena_take(&ring->scratch, count, sizeof *starts);
    for (size_t node = 0; node < count; rows += run->rows[node++]) {
        trace.nodes[node] = (struct node_summary){.state = NODE_DOWN, .rows = run->rows[node]};
        starts[node] = rows;
    }
    trace.filter = matrix_zeros(&ring->scratch, rows, run->token.sizes.outputs);
    for (size_t i = 0; i < all->block_count; i++) {
        const struct block *block = &all->blocks[i];
        if (block->filter.rows != run->rows[block->node])
            continue;
        matrix_copy(matrix_rows(trace.filter, starts[block->node], block->filter.rows),
                    block->filter);
        trace.nodes[block->node] = block->summary;
    }
    for (size_t i = 0; i < run->token.tracer_count; i++) {
        trace.route = (struct route){run->id, ring->self, run->token.tracers[i]};
        ring_route(ring, &(struct message){.type = MESSAGE_TRACE, .trace = trace});
    }
}
