/* This node's report: its state and counters, for dasfctl, the metrics and the checkpoint. */
#pragma once

#include "ring/bands/bands.h"
#include "ring/core/retry.h"
#include "ring/data/memory.h"
#include "ring/data/rollback.h"
#include "ring/monitor/health.h"
#include "ring/monitor/turns.h"

/* The parts that a report is read from. It has no state of its own. */
struct reporter {
    const struct environment *env;
    const struct run *run;
    const struct cursor *cursor;
    const struct input *input;
    const struct filter *filter;
    const struct rollback *rollback;
    const struct node_memory *memory;
    const struct retry *retry;
    const struct health *health;
    const struct turns *turns;
    const struct bands *bands;
};

/* The report points into the ring, and lasts until the next event. Its filter has the weights of
 * each band. */
struct report report_make(const struct reporter *reporter, bool with_filter);
/* A report that only names a node, to be filled in for one that cannot answer. */
struct report report_blank(const struct environment *env, size_t node);
