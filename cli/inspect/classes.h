/* Judges a node's labels once they have been read: a run needs samples of both classes. */
#pragma once

#include "config/config.h"
#include "inspect/profile.h"

/* Fails if one of the two classes has no sample, and then says what the labels do hold. */
enum status classes_check(const struct node_config *node, const struct input_facts *facts,
                          struct error *error);
