/* The full-screen display of `dasfctl watch`: the run's state, the objective and the nodes. */
#pragma once

#include "client/network_status.h"
#include "print/screen.h"

#define SPARKLINE_LENGTH 44

struct dashboard {
    struct screen screen;
    double objectives[SPARKLINE_LENGTH]; /* the latest values of the objective, oldest first */
    size_t objective_count;
    uint64_t iteration; /* that the newest of those values belongs to */
};

/* Prepares the dashboard. Returns false if stdout is no terminal that can show it. */
bool dashboard_open(struct dashboard *dashboard);
/* Redraws the dashboard. `latest` is one node's report, whose progress is shown if it is newer than
 * that of the network's status. */
void dashboard_draw(struct dashboard *dashboard, const struct network_status *network,
                    const struct report *latest);
