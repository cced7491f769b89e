#include "ring/core/wait_policy.h"

struct wait_policy wait_policy_of(const struct settings *settings)
{
    static const struct wait_policy live = {0};
    static const struct wait_policy recorded = {.waits_for_nodes = true,
                                                .waits_for_input = true,
                                                .waits_for_solver = true,
                                                .waits_for_output = true,
                                                .repeats_lost_work = true};
    return settings->live ? live : recorded;
}
