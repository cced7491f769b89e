/* The state of a whole network, put together from one report of each node. */
#pragma once

#include "wire/message.h"

struct picture {
    struct arena arena; /* owns the reports */
    struct report *nodes;
    size_t node_count;
    bool with_filter;

    /* From `picture_summarise`: */
    uint64_t run;
    enum run_state state;
    struct error reason; /* for waiting and failed; the status is that of a failed run */
    struct progress progress;
    size_t taps, keep, turn;
    bool live;
    bool coherent; /* all nodes that answered are in the same state, at the same iteration */
    const char **warnings;
    size_t warning_count;
};

void picture_clear(struct picture *picture, bool with_filter);
/* The report must live in the picture's arena. */
void picture_add(struct picture *picture, const struct report *report);
void picture_summarise(struct picture *picture);

/* The first node in this state, or NULL. */
const struct report *picture_find(const struct picture *picture, enum node_state state);
bool picture_has_ended(const struct picture *picture);
/* STATUS_OK, unless the run has failed. */
enum status picture_verdict(const struct picture *picture, struct error *error);
/* The columns of that side's filter; 0 if there is none. */
size_t picture_outputs(const struct picture *picture, enum side side);
/* The latest iteration, from a picture with its filter. */
struct trace picture_trace(struct picture *picture);
/* The blocks of X of all nodes, stacked. */
struct matrix picture_filter(struct picture *picture);
