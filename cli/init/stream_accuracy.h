/* Predicts how far the principal components at the end of a stream will be from those of the whole
 * recording. An error is the sine of the angle between the two, for the worse component. */
#pragma once

#include "init/covariance_history.h"
#include "math/decompose.h"

/* A recording and its exact components. */
struct stream_subject {
    struct covariance_history history;
    struct eigen exact; /* of the last snapshot */
    size_t outputs;     /* fewer than the channels */
};

/* How a run goes through it. The nodes take turns, one for each batch. */
struct stream_schedule {
    const size_t *channels; /* for each node, how many it has */
    size_t nodes;
    size_t batch; /* samples */
};

struct rehearsal {
    double error; /* that is left without any noise: from too few turns, or from a late change */
    /* The least share of a unit filter's squared norm that falls on one node, over all combinations
     * of the components, in the last two rounds. Rounding noise must be far below this. */
    double least_share;
};

/* Runs the iterations on the exact covariances, from several random starts, and gives the worst. */
struct rehearsal stream_rehearse(const struct stream_subject *subject,
                                 struct stream_schedule schedule);
/* The error of the exact components of the first rows alone. */
double stream_error_of_start(const struct stream_subject *subject, uint64_t rows);
/* The error that a sketch of these rows exceeds about once in a thousand seeds. */
double stream_error_of_sketch(const struct stream_subject *subject, double rows);
