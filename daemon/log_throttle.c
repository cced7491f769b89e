/* Time is cut into windows. A warning that comes after one has ended opens the next. */
#include "log_throttle.h"

#include <stdarg.h>
#include <stdio.h>
#include <uv.h>

#include "base/log.h"
#include "base/random.h"

#define WINDOW_NANOSECONDS (600 * UINT64_C(1000000000))

void log_throttled(struct log_throttle *throttle, const char *format, ...)
{
    char text[ERROR_TEXT_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);

    uint64_t now = uv_hrtime(), hash = hash_text(0, text);
    if (now >= throttle->window_end)
        *throttle = (struct log_throttle){.window_end = now + WINDOW_NANOSECONDS};
    if (throttle->count == LOG_THROTTLE_TEXTS)
        return;
    for (size_t i = 0; i < throttle->count; i++)
        if (throttle->logged[i] == hash)
            return;
    throttle->logged[throttle->count++] = hash;
    log_line(LOG_LEVEL_WARNING, "%s", text);
}
