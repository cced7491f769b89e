#include "wire/message.h"

const char *const run_state_names[RUN_STATES] = {"idle",     "running", "waiting",
                                                 "finished", "stopped", "failed"};
const char *const node_state_names[NODE_STATES] = {"idle", "active", "silent", "waiting", "down"};
