/* The list of dasfctl's commands. */
#pragma once

#include "command.h"

/* In the order in which `dasfctl --help` shows them. */
extern const struct subcommand *const subcommands[];
extern const size_t subcommand_count;
