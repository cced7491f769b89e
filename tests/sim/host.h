/* All that a simulated ring asks of its host, apart from the wires. */
#pragma once

#include "network.h"

struct ring_host host_for(struct sim_node *node);
void host_schedule_tick(struct sim_node *node);
