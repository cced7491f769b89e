/* What a node has in hand for one step, once all of its children have answered. */
#pragma once

#include "problem/memory/memory.h"
#include "wire/message.h"

struct step_data {
    struct arena *arena;        /* holds the gathers; at an updater it lasts through the solve */
    struct training_data batch; /* the node's own rows; none if it is left out, or has too few */
    struct gather *branches;    /* one for each child, in the order of the cursor's children */
    struct gather all;          /* the node's own and its children's, merged, without the signals */
};
