/* Status polls: asking every node for its report, on behalf of dasfctl.
 *
 * A poll works whether or not a run is under way, so it cannot use a step's tree. The request is
 * flooded, and each node remembers the peer that it first came from. Reports go back along those
 * peers. The node that began the poll answers for each node that stays silent, so a poll always
 * ends with one report for every node. */
#pragma once

#include "ring/core/transport.h"
#include "ring/monitor/report.h"

#define MAX_POLLS 32

/* A status request that this node began or passed on. */
struct poll {
    uint64_t id;  /* 0 for an unused entry */
    size_t asker; /* where reports go: a peer, or this node */

    /* Only while a poll that this node began is open: */
    bool *answered; /* for each node; NULL once all have answered */
    size_t unanswered;
    uint64_t ticks;
};

/* Polls outlast runs, so this is never reset. */
struct poller {
    const struct environment *env;
    const struct run *run;
    const struct topology *topology;
    struct transport *transport;
    const struct reporter *reporter;

    struct poll polls[MAX_POLLS]; /* the latest, in a circular buffer */
    size_t next;
};

void poller_free(struct poller *poller);

/* `from` is this node for a poll that it begins. */
void poller_receive_request(struct poller *poller, size_t from,
                            const struct status_request *request);
void poller_receive_report(struct poller *poller, const struct report *report);
void poller_peer_lost(struct poller *poller, size_t peer, const struct error *reason);
void poller_tick(struct poller *poller);
/* Whether a poll of this node's own is waiting for reports, and so needs ticks. */
bool poller_is_waiting(const struct poller *poller);
