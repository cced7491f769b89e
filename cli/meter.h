/* One line of progress on stderr, if that is a terminal. Work that is soon done shows nothing. */
#pragma once

#include <stdbool.h>

#include "base/error.h"

struct meter {
    double next_draw; /* seconds; 0 until the first call */
    bool drawn;
};

/* A `fraction` of 0 is unknown, and draws no bar. */
PRINTF_LIKE(3, 4) void meter_show(struct meter *meter, double fraction, const char *format, ...);
void meter_clear(struct meter *meter);
