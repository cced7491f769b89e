#include "meter.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>
#include <uv.h>

#include "base/text.h"

#define BAR_WIDTH 16
#define FIRST_DRAW 0.3
#define REDRAW 0.08

void meter_show(struct meter *meter, double fraction, const char *format, ...)
{
    double now = (double)uv_hrtime() * 1e-9;
    if (meter->next_draw == 0)
        meter->next_draw = now + FIRST_DRAW;
    if (now < meter->next_draw)
        return;
    meter->next_draw = now + REDRAW;
    struct winsize window = {0};
    if (ioctl(STDERR_FILENO, TIOCGWINSZ, &window) != 0)
        return;
    char line[256];
    int used = 0, filled = (int)(fmin(fraction, 1) * BAR_WIDTH);
    if (fraction > 0)
        used = snprintf(line, sizeof line, "[%-*.*s] %3.0f%%  ", BAR_WIDTH, filled,
                        "################", floor(fmin(fraction, 1) * 100));
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line + used, sizeof line - (size_t)used, format, arguments);
    va_end(arguments);
    size_t columns = window.ws_col > 0 ? window.ws_col : 80;
    if (columns <= sizeof line)
        line[columns - 1] = '\0';
    text_make_printable(line);
    fprintf(stderr, "\r%s\033[K", line);
    meter->drawn = true;
}

void meter_clear(struct meter *meter)
{
    if (meter->drawn)
        fputs("\r\033[K", stderr);
    meter->drawn = false;
}
