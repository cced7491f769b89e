/* For `kind: external`: has the user's solver solve one local problem on made-up signals. */
#pragma once

#include "inspect/inspection.h"

struct solver_trial {
    size_t rows, signals; /* of that problem; both 0 if the run needs no solver */
};

/* The problem has the network's own shapes and matrices, as far as the inspection knows them. */
enum status solver_trial_run(const struct config *config, struct inspection *inspection,
                             struct solver_trial *trial, struct error *error);
