/* Logs a warning whose cause repeats, such as a refused peer that dials again every timeout,
 * without flooding the log. Each text is logged once in ten minutes, and at most
 * LOG_THROTTLE_TEXTS different ones in that time. A zeroed struct is ready for use. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "base/error.h"

#define LOG_THROTTLE_TEXTS 32

struct log_throttle {
    uint64_t window_end;                 /* nanoseconds, on the clock of `uv_hrtime` */
    uint64_t logged[LOG_THROTTLE_TEXTS]; /* hashes of the texts that were logged in this window */
    size_t count;
};

PRINTF_LIKE(2, 3) void log_throttled(struct log_throttle *throttle, const char *format, ...);
