/* One line of progress on stderr, if that is a terminal. Work that is soon done shows nothing. */
#pragma once

#include <stdbool.h>

#include "base/error.h"

/* Starts as all zero. */
struct progress_bar {
    double next_draw; /* when it may next be drawn, in monotonic seconds; 0 until the first call */
    bool drawn;       /* the line is on the terminal now */
};

/* Draws the bar with a text after it, unless it was drawn a moment ago. `fraction` is the part of
 * the work that is done, from 0 to 1. A fraction of 0 means unknown, and draws only the text. */
PRINTF_LIKE(3, 4)
void progress_bar_show(struct progress_bar *bar, double fraction, const char *format, ...);
/* Erases the line. Call it before anything else is printed. */
void progress_bar_clear(struct progress_bar *bar);
