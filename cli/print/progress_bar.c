/* Draws the progress bar by rewriting one line of the terminal. */
#include "print/progress_bar.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>
#include <uv.h>

#include "base/text.h"

#define BAR_WIDTH 10
#define FIRST_DRAW_SECONDS 0.3 /* work that takes less shows no bar */
#define REDRAW_SECONDS 0.08

void progress_bar_show(struct progress_bar *bar, double fraction, const char *format, ...)
{
    double now = (double)uv_hrtime() * 1e-9;
    if (bar->next_draw == 0)
        bar->next_draw = now + FIRST_DRAW_SECONDS;
    if (now < bar->next_draw)
        return;
    bar->next_draw = now + REDRAW_SECONDS;
    struct winsize window = {0};
    if (ioctl(STDERR_FILENO, TIOCGWINSZ, &window) != 0) /* stderr is no terminal */
        return;
    char line[256];
    int used = 0, filled = (int)(fmin(fraction, 1) * BAR_WIDTH);
    if (fraction > 0)
        used = snprintf(line, sizeof line, "[%-*.*s] %3.0f%%  ", BAR_WIDTH, filled, "##########",
                        floor(fmin(fraction, 1) * 100));
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line + used, sizeof line - (size_t)used, format, arguments);
    va_end(arguments);
    size_t columns = window.ws_col > 0 ? window.ws_col : 80;
    /* A line that wrapped could not be rewritten with a carriage return. */
    if (columns <= sizeof line)
        line[columns - 1] = '\0';
    text_make_printable(line);
    fprintf(stderr, "\r%s\033[K", line);
    bar->drawn = true;
}

void progress_bar_clear(struct progress_bar *bar)
{
    if (bar->drawn)
        fputs("\r\033[K", stderr);
    bar->drawn = false;
}
