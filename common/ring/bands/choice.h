/* At the root, with `keep`: chooses the nodes that send.
 *
 * While there are too many, the one without which the filter would be best falls silent. Now and
 * then a silent node sends again, on trial. It is judged on fresh covariances beside the kept ones,
 * so that a trial which fails leaves the filter as it was. */
#pragma once

#include "ring/bands/listener.h"

struct candidate {
    enum band_role role;
    double since; /* seconds of the run: when it got that role, or was last of use in it */
};

struct choice {
    const struct environment *env;
    const struct run *run;
    struct listener *listener;

    struct candidate *of;    /* each node */
    struct components trial; /* room for solves without one node */
    double next_trial;       /* seconds of the run */
};

void choice_begin(struct choice *choice);
/* At the end of a batch, `now` seconds into the run. */
void choice_decide(struct choice *choice, double now);
/* The node that is on trial, or NO_NODE. */
size_t choice_on_trial(const struct choice *choice);
size_t choice_kept(const struct choice *choice);
