/* What is to be solved: the `problem` section of a configuration. */
#pragma once

#include "math/matrix.h"

struct problem {
    const struct kind *kind;
    size_t outputs;                /* Q; 0 until the inputs have settled it */
    const struct penalty *penalty; /* or NULL */
    double weight;                 /* lambda */
};
