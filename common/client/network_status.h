/* The status of a whole network, put together from one report of each node. To make one: clear it,
 * add the reports, and summarise it. This file does no I/O. */
#pragma once

#include "client/band_filter.h"
#include "wire/message.h"

struct network_status {
    struct arena arena;   /* owns the reports, and all else that is pointed to from here */
    struct report *nodes; /* by node index; a node that has not reported counts as down */
    size_t node_count;
    bool with_filter;         /* the reports hold the nodes' blocks of the filter, for showing */
    struct band_filter bands; /* only after `client_poll_bands` */

    /* Set by network_status_summarise, from the nodes that are up and in the newest run: */
    uint64_t run; /* the number of that run; 0 if there has been none */
    enum run_state state;
    struct error reason;      /* why the run is waiting or has failed, with a failure's status */
    struct progress progress; /* of the node that is furthest */
    size_t turn;              /* the node that holds the token */
    size_t taps;              /* rows of the filter for each channel */
    size_t keep;              /* the penalty groups that the user asked to keep; 0 if not asked */
    bool live;                /* the run's `live` setting */
    const char *kind;         /* its name; NULL if no node is up */
    const char *settings;     /* with the filter: the run's `problem` and `run` sections, as YAML */
    double rate;              /* samples a second, or 0 */
    uint64_t samples;         /* the most that any node has used of its input */
    double seconds;           /* of signal that those samples last; 0 without a rate */
    uint64_t mode;            /* the latest that any node has: see `mode_is_frozen` */
    struct quality quality;   /* of the latest turn that any node has had */
    bool consistent;          /* those nodes all have the same run state and the same iteration */
    const char **warnings;    /* of all nodes and of the run as a whole, each text once */
    size_t warning_count;
};

/* Empties the status for a new poll. Its arena keeps its memory. */
void network_status_clear(struct network_status *network, bool with_filter);
/* Stores one node's report, whose texts and matrices must live in the status's arena. The first
 * report sets the number of nodes, and a report of a node beyond that is ignored. */
void network_status_add(struct network_status *network, const struct report *report);
/* Works out the run's state, progress and warnings. Call it once, after the last report. */
void network_status_summarise(struct network_status *network);
/* Leaves the filter out of whatever is printed from this status. */
void network_status_hide_filter(struct network_status *network);

/* The report of the first node that is in this state, or NULL. */
const struct report *network_status_find(const struct network_status *network,
                                         enum node_state state);
/* Whether the run has finished, was stopped or has failed. */
bool network_status_has_ended(const struct network_status *network);
/* Whether there is a run whose filter is frozen and has had no iteration, as with `learn: false`.
 */
bool network_status_only_applies(const struct network_status *network);
/* If the run has failed, fills `error` with the reason and returns its status. Else STATUS_OK. */
enum status network_status_outcome(const struct network_status *network, struct error *error);
/* The bits that a node has sent for each second of the run's signal; 0 if that is unknown. */
double network_status_bit_rate(const struct network_status *network, const struct report *node);
/* The node with the highest bit rate, or NULL if none is known to have one. */
const struct report *network_status_busiest(const struct network_status *network);

/* These three need a status that was polled with the filter. */

/* The number of columns of one side's filter; 0 if that side has no filter. */
size_t network_status_outputs(const struct network_status *network, enum side side);
/* The whole filter X: the blocks of all nodes, stacked. It lives in the status's arena. */
struct matrix network_status_filter(struct network_status *network);
/* The trace line of the latest iteration. It lives in the status's arena. */
struct trace network_status_trace(struct network_status *network);
