/* Prints the filter's coefficients, from a network status that was polled with the filter. */
#pragma once

#include <stdio.h>

#include "client/network_status.h"

/* Prints a table for people, of only the filter's rows that are not zero. */
void coefficients_print(const struct network_status *network, FILE *to);
/* Prints every row of the filter to stdout, as CSV, with enough digits to read back exactly. */
void coefficients_print_csv(const struct network_status *network);
