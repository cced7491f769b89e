/* The trace: the whole filter after each iteration, while some client wants it.
 *
 * A node whose client wants a trace, a tracer, names itself in each gather, and the root copies the
 * list into the token. While that list has any entry, every node adds its block to the first gather
 * after an update. That step's root stacks the blocks, and sends them to each tracer. So a run that
 * nobody traces sends nothing for it. */
#pragma once

#include "ring/core/transport.h"
#include "ring/monitor/report.h"

struct tracer {
    const struct environment *env;
    const struct cursor *cursor;
    struct transport *transport;
    const struct filter *filter;
    const struct reporter *reporter;

    uint64_t named_in_epoch; /* the epoch in which this node last sent its channels' names */
};

void tracer_reset(struct tracer *tracer);

/* Adds to this node's gather whether it wants a trace, and its block if one is due. */
void tracer_answer(struct tracer *tracer, struct arena *arena, struct gather *own);
/* At a root: tells the next step, through the token, which nodes want a trace. */
void tracer_list_in_token(const struct gather *all, struct token *token);
/* At a root: sends the gathered blocks to the tracers. A node that is down shows as zeros. */
void tracer_send(struct tracer *tracer, const struct gather *all);
/* Passes a trace on towards its tracer, or there hands it to the host. */
void tracer_route(struct tracer *tracer, const struct trace *trace);
