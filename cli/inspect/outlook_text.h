/* The outlook of a run for people: what its budget chose, and a table of its traffic. */
#pragma once

#include "inspect/outlook.h"

/* Prints to stdout, after an empty line. */
void outlook_print(const struct config *config, const struct inspection *inspection,
                   const struct outlook *outlook);
